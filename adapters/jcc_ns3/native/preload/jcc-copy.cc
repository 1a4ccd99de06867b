// SPDX-License-Identifier: MIT

// Cuts a forked copy off from what it shares with the program: open files, shared memory, the files
// that it would write, the programs that it would start, and the network.

#include "jcc-preload.h"

#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <dirent.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace jccpreload
{

namespace
{

bool g_isCopy = false;

[[noreturn]] void
Fail(const char* what)
{
    std::perror(what);
    _exit(1);
}

/// A descriptor that behaves like `file`, but shares neither its offset nor its content.
int
OpenPrivately(int file, const struct stat& status)
{
    const int flags = fcntl(file, F_GETFL);
    if (!S_ISREG(status.st_mode) || (flags & O_ACCMODE) == O_WRONLY)
    {
        return open("/dev/null", O_RDWR);
    }
    char link[32];
    std::snprintf(link, sizeof(link), "/proc/self/fd/%d", file);
    int own = open(link, O_RDONLY);
    if ((flags & O_ACCMODE) == O_RDWR)
    {
        const int content = memfd_create("jcc", 0);
        while (sendfile(content, own, nullptr, 1 << 30) > 0)
        {
        }
        close(own);
        own = content;
        fcntl(own, F_SETFL, flags & O_APPEND);
    }
    lseek(own, lseek(file, 0, SEEK_CUR), SEEK_SET);
    return own;
}

bool
IsRandomDevice(const struct stat& status)
{
    struct stat random;
    return S_ISCHR(status.st_mode) && stat("/dev/urandom", &random) == 0 &&
           status.st_rdev == random.st_rdev;
}

void
DetachFiles(int kept)
{
    DIR* files = opendir("/proc/self/fd");
    if (!files)
    {
        Fail("jcc: cannot list the open files");
    }
    while (const dirent* entry = readdir(files))
    {
        const int file = std::atoi(entry->d_name);
        struct stat status;
        if (entry->d_name[0] == '.' || file == dirfd(files) || file == kept ||
            file == STDOUT_FILENO || file == STDERR_FILENO || fstat(file, &status) != 0 ||
            S_ISDIR(status.st_mode) || IsRandomDevice(status))
        {
            continue;
        }
        const int own = OpenPrivately(file, status);
        if (dup2(own, file) < 0)
        {
            Fail("jcc: cannot give the copy a file of its own");
        }
        close(own);
    }
    closedir(files);
}

void
DetachMemory()
{
    FILE* maps = std::fopen("/proc/self/maps", "r");
    // Read as a file, a mapping that is longer than its own file ends with no SIGBUS.
    const int memory = open("/proc/self/mem", O_RDONLY);
    if (!maps || memory < 0)
    {
        Fail("jcc: cannot list the shared memory");
    }
    unsigned long start = 0;
    unsigned long end = 0;
    for (char rights[5]; std::fscanf(maps, "%lx-%lx %4s%*[^\n]", &start, &end, rights) == 3;)
    {
        if (rights[1] != 'w' || rights[3] != 's')
        {
            continue;
        }
        const std::size_t size = end - start;
        const int access = PROT_READ | PROT_WRITE | (rights[2] == 'x' ? PROT_EXEC : 0);
        void* own = mmap(nullptr, size, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        for (ssize_t done = 0, part = 1; own != MAP_FAILED && part > 0; done += part)
        {
            part = pread(memory, static_cast<char*>(own) + done, size - done, start + done);
        }
        if (mremap(own, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, start) == MAP_FAILED)
        {
            Fail("jcc: cannot give the copy memory of its own");
        }
    }
    close(memory);
    std::fclose(maps);
}

/// Our own channel is a Unix socket or shared memory.
void
RefuseProgramsAndNetwork()
{
    sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_execve, 4, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_execveat, 3, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_socket, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AF_UNIX, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const sock_fprog filter{sizeof(steps) / sizeof(*steps), steps};
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    // The flag keeps older kernels from slowing the process down, as they do a sandbox.
    syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, &filter);
}

} // namespace

/// The module finds this by its name, and calls it in each timeline that it forks from a copy.
extern "C" void
JccDetach(int kept)
{
    DetachFiles(kept);
    DetachMemory();
    EnterShadow();
}

bool
IsCopy()
{
    return g_isCopy;
}

void
BecomeCopy(int output)
{
    g_isCopy = true;
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    const rlimit noCoreFile{0, 0};
    setrlimit(RLIMIT_CORE, &noCoreFile);
    JccDetach(-1);
    RefuseProgramsAndNetwork();
}

} // namespace jccpreload
