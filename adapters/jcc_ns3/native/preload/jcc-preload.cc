// SPDX-License-Identifier: MIT

// Preloaded into a user's command, and so into every shell, interpreter and compiler that it
// starts.
//
// It stands in for ns3::Simulator::Run and Stop. When Run is called, it tells JCC which ns-3 the
// process uses, and forks. The copy loads the module that JCC builds for that ns-3, and hands over
// to helper/jcc-hook.cc. The program waits for the copy to end, and then goes on with nothing of
// ours in it. jcc_ns3/hook.py is the other end of the socket.

#include "jcc-preload.h"

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <link.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace jccpreload;

namespace
{

using Function = void (*)();
using HookFunction = void (*)(Function);

constexpr const char* RUN_SYMBOL = "_ZN3ns39Simulator3RunEv";
constexpr const char* STOP_SYMBOL = "_ZN3ns39Simulator4StopEv";
constexpr std::size_t KEPT_OUTPUT = 4096;

// What the module's JccInspect finds, besides a simulation that can be copied.
constexpr char NO_NODES = 'N';
constexpr char IN_PLACE = 'P';

// Constant initial values: computed ones would run in every process.
Function g_run = nullptr;
Function g_stop = nullptr;
HookFunction g_hookedRun = nullptr;
HookFunction g_hookedStop = nullptr;
int g_jcc = -1;              // open until JCC has had its simulation
char g_orders[2 + PATH_MAX]; // whether to buffer output by lines, and the module's path
char g_outputBuffer[BUFSIZ];

[[noreturn]] void
Fail(const char* what, const char* detail)
{
    std::fflush(nullptr);
    std::fprintf(stderr, "jcc: %s: %s\n", what, detail);
    _exit(1);
}

/// The path of the first loaded library whose file's name has both of these parts.
const char*
LibraryNamed(const char* start, const char* part)
{
    const char* search[] = {start, part, nullptr};
    const auto visit = [](dl_phdr_info* library, size_t, void* data) -> int {
        const char** search = static_cast<const char**>(data);
        const char* name = std::strrchr(library->dlpi_name, '/');
        const bool found = name && std::strstr(name, search[0]) && std::strstr(name, search[1]);
        search[2] = found ? library->dlpi_name : nullptr;
        return found;
    };
    dl_iterate_phdr(visit, static_cast<void*>(search));
    return search[2];
}

Function
FindReal(const char* symbol)
{
    void* real = dlsym(RTLD_NEXT, symbol);
    // A Python extension loads ns-3 outside the global scope.
    if (const char* core = CoreLibrary(); core && !real)
    {
        real = dlsym(dlopen(core, RTLD_LAZY | RTLD_NOLOAD), symbol);
    }
    if (!real)
    {
        Fail("cannot hook this program", "ns-3's core library is not loaded");
    }
    return reinterpret_cast<Function>(real);
}

/// Returns -1 if JCC is not listening, as when an earlier process of the command was hooked.
int
ConnectToJcc()
{
    const char* path = std::getenv("JCC_HOOK");
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    std::strncpy(address.sun_path, path ? path : "", sizeof(address.sun_path) - 1);
    const int jcc = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (connect(jcc, reinterpret_cast<sockaddr*>(&address), sizeof(address)) != 0)
    {
        close(jcc);
        // JCC tells the user, so that the program's own output stays as it is.
        char mark[PATH_MAX];
        std::snprintf(mark, sizeof(mark), "%s-missed", address.sun_path);
        mkdir(path ? mark : "", 0700);
        return -1;
    }
    return jcc;
}

/// Send a message, and wait for the answer. JCC's own deadlines, or its death, end the wait.
void
Ask(const char* question, std::size_t length, char* answer, std::size_t room)
{
    send(g_jcc, question, length, MSG_NOSIGNAL);
    ssize_t received = 0;
    do
    {
        received = recv(g_jcc, answer, room, 0);
    } while (received < 0 && errno == EINTR);
    if (received <= 0)
    {
        Fail("the simulation cannot start", "the controller has gone");
    }
}

/// As on a terminal: in the pipe that JCC reads, a crash would lose the program's last lines.
void
BufferByLines()
{
    std::fflush(stdout);
    std::setvbuf(stdout, g_outputBuffer, _IOLBF, sizeof(g_outputBuffer));
}

void
Introduce()
{
    if ((g_jcc = ConnectToJcc()) < 0)
    {
        return;
    }
    const bool linked = LibraryNamed("/libjcc.", "") || LibraryNamed("/libns3", "-jcc");
    Dl_info core{};
    char request[1 + PATH_MAX] = {linked ? '+' : '-'};
    if (!dladdr(reinterpret_cast<void*>(g_run), &core) || !realpath(core.dli_fname, request + 1))
    {
        Fail("cannot hook this program", "the file of ns-3's core library was not found");
    }
    Ask(request, std::strlen(request), g_orders, sizeof(g_orders) - 1);
    if (g_orders[0] == 'L')
    {
        BufferByLines();
    }
}

/// A program that is linked to the module keeps that copy: two would register each type twice.
void*
LoadModule()
{
    void* module = RTLD_DEFAULT;
    if (!dlsym(module, "JccHookedRun"))
    {
        const char* own = g_orders[1] ? g_orders + 1 : LibraryNamed("/libjcc.", "");
        module = dlopen(own ? own : LibraryNamed("/libns3", "-jcc"), RTLD_NOW | RTLD_GLOBAL);
        if (!module)
        {
            Fail("cannot load JCC's module", dlerror());
        }
    }
    g_hookedRun = reinterpret_cast<HookFunction>(dlsym(module, "JccHookedRun"));
    g_hookedStop = reinterpret_cast<HookFunction>(dlsym(module, "JccHookedStop"));
    return module;
}

/// A fork keeps only the thread that calls it.
bool
HasThreads()
{
    struct stat tasks;
    for (int tries = 0; stat("/proc/self/task", &tasks) == 0 && tasks.st_nlink > 3; ++tries)
    {
        if (tries == 20)
        {
            return true;
        }
        usleep(1000);
    }
    return false;
}

/// As with ns3-ai, whose agent would never answer a copy.
bool
SharesMemoryWithAnotherProcess()
{
    FILE* maps = std::fopen("/proc/self/maps", "r");
    bool shares = false;
    for (char line[PATH_MAX]; maps && !shares && std::fgets(line, sizeof(line), maps);)
    {
        shares = std::strstr(line, " rw-s ") && std::strstr(line, " /dev/shm/") &&
                 !std::strstr(line, "/sem.");
    }
    return shares;
}

/// Waits for the program's consent, and tells it what it finds, as the first byte of its output.
[[noreturn]] void
RunCopy(int program)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    char found = 0;
    if (read(program, &found, 1) != 1 || SharesMemoryWithAnotherProcess())
    {
        _exit(0);
    }
    BecomeCopy(program);
    void* module = LoadModule();
    // The module in a user's tree may be from a release that made no copies.
    const auto inspect = reinterpret_cast<char (*)()>(dlsym(module, "JccInspect"));
    found = inspect ? inspect() : IN_PLACE;
    if (write(STDOUT_FILENO, &found, 1) == 1 && found != NO_NODES && found != IN_PLACE)
    {
        BufferByLines();
        reinterpret_cast<HookFunction>(dlsym(module, "JccRunCopy"))(g_run);
    }
    _exit(0);
}

/// Reads until the copy's output ends. Keeps the first byte, and as many of the last as fit.
std::size_t
Follow(int copy, char (&output)[2 * KEPT_OUTPUT])
{
    std::size_t length = 0;
    for (pollfd waits[] = {{copy, POLLIN, 0}, {g_jcc, 0, 0}};;)
    {
        if (poll(waits, 2, -1) <= 0)
        {
            continue;
        }
        if (waits[1].revents)
        {
            Fail("the simulation cannot start", "the controller has gone");
        }
        const ssize_t part = read(copy, output + length, sizeof(output) - length);
        if (part <= 0)
        {
            return length;
        }
        if ((length += part) == sizeof(output))
        {
            std::memmove(output + 1, output + KEPT_OUTPUT, KEPT_OUTPUT);
            length = 1 + KEPT_OUTPUT;
        }
    }
}

/// Lets JCC work in a copy of the process, and returns what the copy found.
char
LendCopy()
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
    {
        return IN_PLACE;
    }
    // The program's own handler must not hear of our child.
    sigset_t childEnded;
    sigset_t before;
    sigemptyset(&childEnded);
    sigaddset(&childEnded, SIGCHLD);
    sigprocmask(SIG_BLOCK, &childEnded, &before);
    const pid_t copy = fork();
    if (copy == 0)
    {
        close(ends[0]);
        RunCopy(ends[1]);
    }
    close(ends[1]);

    struct
    {
        int status = 0;
        char output[2 * KEPT_OUTPUT] = {IN_PLACE};
    } report;

    // Counted after the fork, for which pools such as OpenBLAS's end their threads.
    const bool started = copy > 0 && !HasThreads() && send(ends[0], "+", 1, MSG_NOSIGNAL) == 1;
    const std::size_t length = started ? Follow(ends[0], report.output) : 0;
    close(ends[0]);
    while (copy > 0 && waitpid(copy, &report.status, 0) < 0 && errno == EINTR)
    {
    }
    const timespec now{};
    sigtimedwait(&childEnded, nullptr, &now);
    sigprocmask(SIG_SETMASK, &before, nullptr);

    char consent = 0;
    Ask(reinterpret_cast<char*>(&report),
        sizeof(report.status) + (length ? length : 1),
        &consent,
        1);
    return report.output[0];
}

void
Join()
{
    const char* stopRule = std::getenv("JCC_STOP");
    const char found = stopRule && *stopRule ? IN_PLACE : LendCopy();
    if (found == NO_NODES)
    {
        return;
    }
    if (found == IN_PLACE)
    {
        const auto hasStopTime =
            reinterpret_cast<bool (*)()>(dlsym(LoadModule(), "JccHasStopTime"));
        if (hasStopTime && hasStopTime())
        {
            send(g_jcc, "\0\0\0\0T", 5, MSG_NOSIGNAL); // in the form of a copy's report
        }
    }
    close(g_jcc);
    g_jcc = -1;
}

} // namespace

const char*
jccpreload::CoreLibrary()
{
    return LibraryNamed("/libns3", "-core");
}

namespace ns3
{

/// As much of ns-3's class as gives these functions the same symbols.
class Simulator
{
  public:
    static void Run();
    static void Stop();
};

void
Simulator::Run()
{
    if (!g_run)
    {
        g_run = FindReal(RUN_SYMBOL);
        Introduce();
    }
    if (g_jcc >= 0)
    {
        Join();
    }
    g_hookedRun ? g_hookedRun(g_run) : g_run();
}

void
Simulator::Stop()
{
    if (!g_stop)
    {
        g_stop = FindReal(STOP_SYMBOL);
    }
    g_hookedStop ? g_hookedStop(g_stop) : g_stop();
}

} // namespace ns3
