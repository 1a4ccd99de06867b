// SPDX-License-Identifier: MIT

// Stands in for the C library's calls that name a file or start a program. In a process that is
// neither shadowed nor a copy, each passes its arguments on unchanged.
//
// All their arguments are pointers or integers, so one signature of machine words serves them all.

#include "jcc-preload.h"

#include <cstring>
#include <dlfcn.h>
#include <initializer_list>
#include <linux/fcntl.h>

using namespace jccpreload;

namespace
{

using Word = long;
using Call = Word (*)(Word, Word, Word, Word, Word, Word);

/// A path argument, as the C library is to get it.
class Name
{
  public:
    Name(Word folder, Word path, Use use)
        : m_path(Shadowed(folder, reinterpret_cast<const char*>(path), use, m_buffer))
    {
    }

    Name(Word path, Use use)
        : Name(AT_FDCWD, path, use)
    {
    }

    operator Word() const
    {
        return reinterpret_cast<Word>(m_path);
    }

  private:
    char m_buffer[PATH_MAX];
    const char* m_path;
};

Use
ByFlags(Word flags)
{
    return flags & O_TRUNC ? Use::REPLACE : flags & (O_ACCMODE | O_CREAT) ? Use::CHANGE : Use::READ;
}

Use
ByMode(Word argument)
{
    const char* mode = reinterpret_cast<const char*>(argument);
    return *mode == 'w' ? Use::REPLACE : std::strpbrk(mode, "a+") ? Use::CHANGE : Use::READ;
}

/// mkstemp and its kin write the name that they chose into their pattern.
Word
MakeTemporary(Call real, Word pattern, Word b, Word c)
{
    const Name name(pattern, Use::MAKE);
    const Word made = real(name, b, c, 0, 0, 0);
    if (name == pattern)
    {
        return made;
    }
    char* chosen = std::strrchr(reinterpret_cast<char*>(Word{name}), '/') + 1;
    char* given = reinterpret_cast<char*>(pattern);
    char* slash = std::strrchr(given, '/');
    std::strcpy(slash ? slash + 1 : given, chosen);
    return made == name ? pattern : made;
}

Call
FindReal(const char* name)
{
    // Since glibc 2.33 these exist only for libraries built earlier, such as the ns-3 wheel's.
    void* real = nullptr;
    for (const char* version : {"GLIBC_2.2.5", "GLIBC_2.17", "GLIBC_2.2", "GLIBC_2.27"})
    {
        real = !real && std::strstr(name, "xstat") ? dlvsym(RTLD_NEXT, name, version) : real;
    }
    return reinterpret_cast<Call>(real ? real : dlsym(RTLD_NEXT, name));
}

Word
Text(const char* text)
{
    return reinterpret_cast<Word>(text);
}

} // namespace

#define STAND_IN(name, result)                                                                     \
    extern "C" Word Jcc_##name(Word, Word, Word, Word, Word, Word) __asm__(#name);                 \
    Word Jcc_##name(Word a,                                                                        \
                    [[maybe_unused]] Word b,                                                       \
                    [[maybe_unused]] Word c,                                                       \
                    [[maybe_unused]] Word d,                                                       \
                    [[maybe_unused]] Word e,                                                       \
                    [[maybe_unused]] Word f)                                                       \
    {                                                                                              \
        static Call real = nullptr;                                                                \
        real = real ? real : FindReal(#name);                                                      \
        return result;                                                                             \
    }
#define PATH(name, use) STAND_IN(name, real(Name(a, use), b, c, d, e, f))
#define PATH_AT(name, use) STAND_IN(name, real(a, Name(a, b, use), c, d, e, f))
#define PATH_64(name, use) PATH(name, use) PATH(name##64, use)
#define TWO_PATHS_AT(name, first, second)                                                          \
    STAND_IN(name, real(a, Name(a, b, first), c, Name(c, d, second), e, f))
#define OLD_STAT(name) STAND_IN(name, real(a, Name(b, Use::READ), c, d, e, f))
#define TEMPORARY(name) STAND_IN(name, MakeTemporary(real, a, b, c))

extern "C" Word Jcc_exit(Word) __asm__("_exit");
// In a copy, a program that is to be started seems to succeed at once.
#define EXEC(name) STAND_IN(name, IsCopy() ? Jcc_exit(0) : real(a, b, c, d, e, f))

// clang-format off
PATH_64(open, ByFlags(b))
PATH(__open_2, ByFlags(b))
PATH(__open64_2, ByFlags(b))
PATH_AT(openat, ByFlags(c))
PATH_AT(openat64, ByFlags(c))
PATH_AT(__openat_2, ByFlags(c))
PATH_AT(__openat64_2, ByFlags(c))
PATH_64(fopen, ByMode(b))
PATH_64(freopen, ByMode(b))
PATH_64(creat, Use::REPLACE)

PATH_64(stat, Use::READ)
PATH_64(lstat, Use::READ)
OLD_STAT(__xstat)
OLD_STAT(__xstat64)
OLD_STAT(__lxstat)
OLD_STAT(__lxstat64)
PATH_AT(fstatat, Use::READ)
PATH_AT(fstatat64, Use::READ)
PATH_AT(statx, Use::READ)
PATH(access, Use::READ)
PATH_AT(faccessat, Use::READ)
PATH(opendir, Use::READ)
PATH(chdir, Use::READ)

PATH_64(truncate, Use::CHANGE)
PATH(chmod, Use::CHANGE)
PATH_AT(fchmodat, Use::CHANGE)
PATH(chown, Use::CHANGE)
PATH_AT(fchownat, Use::CHANGE)
PATH(utime, Use::CHANGE)
PATH(utimes, Use::CHANGE)
PATH_AT(utimensat, Use::CHANGE)

PATH(unlink, Use::REMOVE)
PATH_AT(unlinkat, Use::REMOVE)
PATH(remove, Use::REMOVE)
PATH(rmdir, Use::REMOVE)
STAND_IN(rename, real(Name(a, Use::MOVE), Name(b, Use::REPLACE), c, d, e, f))
TWO_PATHS_AT(renameat, Use::MOVE, Use::REPLACE)
TWO_PATHS_AT(renameat2, Use::MOVE, Use::REPLACE)

PATH(mkdir, Use::MAKE)
PATH_AT(mkdirat, Use::MAKE)
PATH(mkfifo, Use::MAKE)
STAND_IN(link, real(Name(a, Use::CHANGE), Name(b, Use::MAKE), c, d, e, f))
TWO_PATHS_AT(linkat, Use::CHANGE, Use::MAKE)
STAND_IN(symlink, real(a, Name(b, Use::MAKE), c, d, e, f))
STAND_IN(symlinkat, real(a, b, Name(b, c, Use::MAKE), d, e, f))
TEMPORARY(mkstemp)
TEMPORARY(mkstemp64)
TEMPORARY(mkostemp)
TEMPORARY(mkostemp64)
TEMPORARY(mkstemps)
TEMPORARY(mkdtemp)

EXEC(execv)
EXEC(execve)
EXEC(execvp)
STAND_IN(system, IsCopy() ? Word{!a} : real(a, b, c, d, e, f))
STAND_IN(popen, IsCopy() ? Jcc_fopen(Text("/dev/null"), b, c, d, e, f) : real(a, b, c, d, e, f))
// clang-format on
