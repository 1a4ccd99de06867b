// SPDX-License-Identifier: MIT

// Preloaded into a user's command, and so into every shell, interpreter and compiler that it
// starts.
//
// It runs nothing when it is loaded and needs only the C library: it just stands in for
// ns3::Simulator::Run and Stop. When Run is called, it tells JCC which ns-3 the process uses, loads
// the module that JCC builds for that one, and hands over to helper/jcc-hook.cc.

#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <link.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

namespace
{

using Function = void (*)();
using HookFunction = void (*)(Function);

constexpr const char* RUN_SYMBOL = "_ZN3ns39Simulator3RunEv";
constexpr const char* STOP_SYMBOL = "_ZN3ns39Simulator4StopEv";

// Constant initial values: computed ones would run in every process.
Function g_run = nullptr;
Function g_stop = nullptr;
HookFunction g_hookedRun = nullptr;
HookFunction g_hookedStop = nullptr;
char g_outputBuffer[BUFSIZ];

[[noreturn]] void
Fail(const char* what, const char* detail)
{
    std::fflush(nullptr);
    std::fprintf(stderr, "jcc: %s: %s\n", what, detail);
    _exit(1);
}

int
RememberCore(dl_phdr_info* library, size_t, void* core)
{
    const char* name = std::strrchr(library->dlpi_name, '/');
    if (name && std::strstr(name, "/libns3") && std::strstr(name, "-core"))
    {
        *static_cast<const char**>(core) = library->dlpi_name;
        return 1;
    }
    return 0;
}

Function
FindReal(const char* symbol)
{
    void* real = dlsym(RTLD_NEXT, symbol);
    const char* core = nullptr;
    // A Python extension loads ns-3 outside the global scope.
    if (!real && dl_iterate_phdr(RememberCore, static_cast<void*>(&core)))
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
        return -1;
    }
    return jcc;
}

bool
FindHooks(void* library)
{
    g_hookedRun = reinterpret_cast<HookFunction>(dlsym(library, "JccHookedRun"));
    g_hookedStop = reinterpret_cast<HookFunction>(dlsym(library, "JccHookedStop"));
    return g_hookedRun && g_hookedStop;
}

void
LoadHooks()
{
    const int jcc = ConnectToJcc();
    if (jcc < 0)
    {
        std::fputs("jcc: only a command's first simulation is hooked; this one runs alone\n",
                   stderr);
        return;
    }
    // As on a terminal: in the pipe that JCC reads, a crash would lose the program's last lines.
    std::fflush(stdout);
    std::setvbuf(stdout, g_outputBuffer, _IOLBF, sizeof(g_outputBuffer));

    // A program that is linked to the module keeps that copy: two would register each type twice.
    const bool linked = FindHooks(RTLD_DEFAULT);
    Dl_info core{};
    char request[1 + PATH_MAX] = {linked ? '+' : '-'};
    if (!dladdr(reinterpret_cast<void*>(g_run), &core) || !realpath(core.dli_fname, request + 1))
    {
        Fail("cannot hook this program", "the file of ns-3's core library was not found");
    }
    send(jcc, request, std::strlen(request), MSG_NOSIGNAL);

    // JCC answers when it has built the module. Its own deadlines, or its death, end this wait.
    char reply[2 + PATH_MAX] = {};
    ssize_t length = 0;
    do
    {
        length = recv(jcc, reply, sizeof(reply) - 1, 0);
    } while (length < 0 && errno == EINTR);
    close(jcc);
    if (length <= 0)
    {
        Fail("the simulation cannot start", "the controller has gone");
    }
    if (linked)
    {
        return;
    }
    void* module = dlopen(reply + 1, RTLD_NOW | RTLD_GLOBAL);
    if (!module || !FindHooks(module))
    {
        Fail("cannot load JCC's module", dlerror());
    }
}

} // namespace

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
        LoadHooks();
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
