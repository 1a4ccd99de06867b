// SPDX-License-Identifier: MIT

// Preloaded into a user's command, and so into every shell, interpreter and compiler that it
// starts.
//
// It runs nothing when it is loaded and needs only the C library: it just stands in for
// ns3::Simulator::Run. When that is called, it tells JCC which ns-3 the process uses, loads the
// module that JCC builds for that one, and hands over to JccHookedRun.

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

using RunFunction = void (*)();
using HookFunction = void (*)(RunFunction);

constexpr const char* RUN_SYMBOL = "_ZN3ns39Simulator3RunEv";
constexpr const char* HOOK_SYMBOL = "JccHookedRun";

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

RunFunction
FindRealRun()
{
    void* run = dlsym(RTLD_NEXT, RUN_SYMBOL);
    const char* core = nullptr;
    // A Python extension loads ns-3 outside the global scope.
    if (!run && dl_iterate_phdr(RememberCore, static_cast<void*>(&core)))
    {
        run = dlsym(dlopen(core, RTLD_LAZY | RTLD_NOLOAD), RUN_SYMBOL);
    }
    if (!run)
    {
        Fail("cannot hook this program", "ns-3's core library is not loaded");
    }
    return reinterpret_cast<RunFunction>(run);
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

HookFunction
LoadHook(RunFunction run)
{
    const int jcc = ConnectToJcc();
    if (jcc < 0)
    {
        std::fputs("jcc: only a command's first simulation is hooked; this one runs alone\n",
                   stderr);
        return nullptr;
    }
    // A program that is linked to the module keeps that copy: two would register each type twice.
    void* hook = dlsym(RTLD_DEFAULT, HOOK_SYMBOL);
    Dl_info core{};
    char request[1 + PATH_MAX] = {hook ? '+' : '-'};
    if (!dladdr(reinterpret_cast<void*>(run), &core) || !realpath(core.dli_fname, request + 1))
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
    if (!hook)
    {
        void* module = dlopen(reply + 1, RTLD_NOW | RTLD_GLOBAL);
        hook = module ? dlsym(module, HOOK_SYMBOL) : nullptr;
    }
    if (!hook)
    {
        Fail("cannot load JCC's module", dlerror());
    }
    return reinterpret_cast<HookFunction>(hook);
}

} // namespace

namespace ns3
{

/// As much of ns-3's class as gives this function the same symbol.
class Simulator
{
  public:
    static void Run();
};

void
Simulator::Run()
{
    // Constant initial values: guarded ones would need the C++ runtime in every process.
    static RunFunction run = nullptr;
    static HookFunction hook = nullptr;
    if (!run)
    {
        run = FindRealRun();
        hook = LoadHook(run);
    }
    hook ? hook(run) : run();
}

} // namespace ns3
