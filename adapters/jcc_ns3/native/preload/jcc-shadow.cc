// SPDX-License-Identifier: MIT

// Keeps a process off the user's files. What it writes goes to the same path under a private
// folder, where it can read it back. A copy of a copy lays its own folder over the first one's.
//
// jcc-file-calls.cc sends the C library's calls here. Landlock refuses whatever gets past them.

#include "jcc-preload.h"

#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace jccpreload
{

namespace
{

using Path = char[PATH_MAX];

constexpr int MOST_LAYERS = 8;

Path g_root;
int g_layers[MOST_LAYERS]; // the names of the folders under the root, the newest last
int g_depth = 0;
__attribute__((tls_model("initial-exec"))) thread_local bool g_busy = false;

/// While it lives, our own calls reach the real files. It also keeps errno.
struct Unshadowed
{
    Unshadowed()
    {
        g_busy = true;
    }

    ~Unshadowed()
    {
        g_busy = false;
        errno = error;
    }

    const int error = errno;
};

/// The numbers are those of linux/landlock.h, which older systems lack.
void
RefuseOtherWrites()
{
    constexpr long CREATE_RULESET = 444;
    constexpr long ADD_RULE = 445;
    constexpr long RESTRICT_SELF = 446;
    constexpr uint64_t WRITE_FILE = 0x2;
    constexpr uint64_t REMOVE_AND_MAKE = 0x1ff0;
    constexpr uint64_t REFER = 0x2000;
    constexpr uint64_t TRUNCATE = 0x4000;

    const long version = syscall(CREATE_RULESET, nullptr, 0, 1);
    const uint64_t writes =
        WRITE_FILE | REMOVE_AND_MAKE | (version >= 2 ? REFER : 0) | (version >= 3 ? TRUNCATE : 0);
    const int rules = syscall(CREATE_RULESET, &writes, sizeof(writes), 0);
    if (rules < 0)
    {
        return;
    }
    const auto allow = [rules](const char* path, uint64_t access) {
        const struct __attribute__((packed))
        {
            uint64_t access;
            int32_t file;
        } rule{access, open(path, O_PATH | O_CLOEXEC)};

        syscall(ADD_RULE, rules, 1, &rule, 0);
        close(rule.file);
    };
    allow(g_root, writes);
    allow("/dev/null", WRITE_FILE);
    // Our ns3-ai segment is there, which under `jcc extract` is not yet made.
    const char* endpoint = std::getenv("JCC_ENDPOINT");
    if (endpoint && std::strncmp(endpoint, "ns3ai:", 6) == 0)
    {
        allow("/dev/shm", WRITE_FILE);
    }
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    syscall(RESTRICT_SELF, rules, 0);
    close(rules);
}

void
AddLayer(int name)
{
    if (g_depth == 0)
    {
        const char* root = std::getenv("JCC_SHADOW");
        std::snprintf(g_root, sizeof(g_root), "%s", root ? root : "/dev/null");
        RefuseOtherWrites();
    }
    g_depth += g_depth < MOST_LAYERS;
    g_layers[g_depth - 1] = name;
}

/// `jcc extract` shadows a process once it has loaded ns-3, and all that it then starts. The shells
/// and build tools that lead to it keep their files.
__attribute__((constructor)) void
ShadowIfExtracting()
{
    const char* stage = g_depth == 0 ? std::getenv("JCC_EXTRACT") : nullptr;
    if (stage && (std::strcmp(stage, "shadowed") == 0 || CoreLibrary()))
    {
        const Unshadowed unshadowed;
        setenv("JCC_EXTRACT", "shadowed", 1);
        AddLayer(0);
    }
}

/// The path from the root as the program means it, with no `.` or `..`.
bool
Resolve(int folder, const char* path, Path& whole)
{
    char joined[2 * PATH_MAX] = {};
    char link[32];
    std::snprintf(link, sizeof(link), "/proc/self/fd/%d", folder);
    if (*path != '/' &&
        readlink(folder == AT_FDCWD ? "/proc/self/cwd" : link, joined, PATH_MAX - 1) < 0)
    {
        return false;
    }
    const std::size_t base = std::strlen(joined);
    std::snprintf(joined + base, PATH_MAX, "%s%s", base ? "/" : "", path);
    char* rest = joined;
    if (const std::size_t root = std::strlen(g_root); std::strncmp(joined, g_root, root) == 0)
    {
        rest = strchrnul(joined + root + (joined[root] == '/'), '/');
    }
    std::size_t length = 0;
    while (const char* part = strsep(&rest, "/"))
    {
        if (std::strcmp(part, "..") == 0)
        {
            while (length > 0 && whole[--length] != '/')
            {
            }
        }
        else if (*part && std::strcmp(part, ".") != 0)
        {
            length += std::snprintf(whole + length, PATH_MAX - length, "/%s", part);
            if (length >= PATH_MAX)
            {
                return false;
            }
        }
    }
    whole[length] = '\0';
    return length > 0;
}

void
InLayer(int layer, const char* whole, Path& place)
{
    if (std::snprintf(place, PATH_MAX, "%s/%d%s", g_root, g_layers[layer], whole) >= PATH_MAX)
    {
        place[0] = '\0';
    }
}

/// The mark that hides the versions below a layer, once that layer has removed its own.
void
RemovalMark(int layer, const char* whole, Path& mark)
{
    if (std::snprintf(mark, PATH_MAX, "%s/-%d%s.gone", g_root, g_layers[layer], whole) >= PATH_MAX)
    {
        mark[0] = '\0';
    }
}

/// Where the newest version is, if there is any. A real folder comes before its shadows.
bool
Find(const char* whole, Path& place, struct stat& status)
{
    const bool realFolder = stat(whole, &status) == 0 && S_ISDIR(status.st_mode);
    for (int layer = g_depth; layer-- > 0;)
    {
        RemovalMark(layer, whole, place);
        const bool hidesOlder = access(place, F_OK) == 0;
        InLayer(layer, whole, place);
        const bool exists = stat(place, &status) == 0;
        if (hidesOlder || (exists && !realFolder))
        {
            return exists;
        }
    }
    std::strcpy(place, whole);
    return stat(place, &status) == 0;
}

void
MakeParents(char* path)
{
    for (char* slash = path + std::strlen(g_root); (slash = std::strchr(slash + 1, '/'));)
    {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
}

/// Give the newest layer its own version of a file or folder.
void
Lift(const char* from, const struct stat& status, const char* to, bool content)
{
    if (S_ISDIR(status.st_mode))
    {
        mkdir(to, 0700);
        return;
    }
    const int target = open(to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, status.st_mode | 0600);
    const int source = content && target >= 0 ? open(from, O_RDONLY | O_CLOEXEC) : -1;
    while (source >= 0 && sendfile(target, source, nullptr, 1 << 30) > 0)
    {
    }
    close(source);
    close(target);
}

bool
IsOwnDescriptor(const char* whole)
{
    return std::strncmp(whole, "/dev/std", 8) == 0 || std::strncmp(whole, "/dev/fd/", 8) == 0 ||
           std::strncmp(whole, "/proc/", 6) == 0;
}

} // namespace

void
EnterShadow()
{
    const Unshadowed unshadowed;
    AddLayer(getpid());
}

const char*
Shadowed(int folder, const char* path, Use use, Path& buffer)
{
    if (g_busy)
    {
        return path;
    }
    ShadowIfExtracting();
    if (g_depth == 0 || !path || !*path)
    {
        return path;
    }
    const Unshadowed unshadowed;
    Path whole;
    if (!Resolve(folder, path, whole) || IsOwnDescriptor(whole))
    {
        return path;
    }
    struct stat status;
    const bool exists = Find(whole, buffer, status);
    const bool special = exists && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
    if (use == Use::READ)
    {
        // What a copy took from a pipe or a terminal, the program would miss.
        if (special && IsCopy() && (S_ISFIFO(status.st_mode) || std::strstr(whole, "/dev/tty")))
        {
            return "/dev/null";
        }
        // As it was given, a path keeps the meaning of its links.
        const bool real = std::strcmp(buffer, whole) == 0;
        return real && (!exists || faccessat(folder, path, F_OK, 0) == 0) ? path : buffer;
    }
    if (use == Use::MAKE && exists)
    {
        return buffer;
    }
    Path found;
    std::strcpy(found, buffer);
    InLayer(g_depth - 1, whole, buffer);
    MakeParents(buffer);
    if (special)
    {
        // A link, since the call may be one that removes it.
        [[maybe_unused]] const int linked = symlink("/dev/null", buffer);
    }
    else if (exists)
    {
        Lift(found, status, buffer, use == Use::CHANGE || use == Use::MOVE);
    }
    if (exists && (use == Use::REMOVE || use == Use::MOVE))
    {
        RemovalMark(g_depth - 1, whole, found);
        MakeParents(found);
        close(creat(found, 0600));
    }
    return buffer;
}

} // namespace jccpreload
