// SPDX-License-Identifier: MIT

#include "jcc-ai-segment.h"

#ifdef JCC_WITH_AI

// ns3-ai's header has stray semicolons, and ns-3 makes errors of warnings.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpedantic"
#include "ns3/ns3-ai-msg-interface.h"
#pragma GCC diagnostic pop

#include <algorithm>
#include <chrono>
#include <fcntl.h>
#include <stdexcept>
#include <sys/mman.h>
#include <system_error>
#include <thread>
#include <unistd.h>

namespace ns3
{

namespace
{

namespace ipc = boost::interprocess;

constexpr std::size_t CHUNK_BYTES = 256 * 1024;
constexpr std::size_t LARGEST_MESSAGE = 256 * 1024 * 1024;
constexpr std::size_t BOOKKEEPING_BYTES = 4096;
constexpr std::chrono::microseconds LONGEST_NAP{2000};

// The names that ns3-ai gives the objects in a segment.
constexpr const char* TO_PYTHON = "My Cpp to Python Msg";
constexpr const char* TO_CPP = "My Python to Cpp Msg";
constexpr const char* SEMAPHORES = "My Lockable";

/// The lock that stands for one side's life: one byte of the segment's file.
struct flock
LifeOf(bool controller)
{
    struct flock lock = {};
    lock.l_type = F_WRLCK;
    lock.l_whence = SEEK_SET;
    lock.l_start = controller ? 0 : 1;
    lock.l_len = 1;
    return lock;
}

JccAiSegment::Outcome
Acquire(volatile uint8_t* semaphore, double seconds, const JccAiSegment& segment)
{
    const auto start = std::chrono::steady_clock::now();
    for (std::chrono::microseconds nap{10};; nap = std::min(2 * nap, LONGEST_NAP))
    {
        // Look before reading, so that a peer's last words are still heard.
        const bool gone = segment.IsPeerGone();
        if (Ns3AiSemaphore::sem_try_wait(semaphore))
        {
            return JccAiSegment::Outcome::DONE;
        }
        if (gone)
        {
            return JccAiSegment::Outcome::GONE;
        }
        if (std::chrono::steady_clock::now() - start >= std::chrono::duration<double>(seconds))
        {
            return JccAiSegment::Outcome::LATE;
        }
        std::this_thread::sleep_for(nap);
    }
}

} // namespace

struct JccAiSegment::State
{
    struct Chunk
    {
        uint32_t size;
        uint32_t last;
        char bytes[CHUNK_BYTES];
    };

    /// One direction: a chunk, and the semaphores that count whether it is free or filled.
    struct Slot
    {
        Chunk* chunk;
        volatile uint8_t* empty;
        volatile uint8_t* full;
    };

    ~State()
    {
        Unlink();
        if (file >= 0)
        {
            close(file);
        }
    }

    void Unlink()
    {
        if (ownsName)
        {
            ipc::shared_memory_object::remove(name.c_str());
            ownsName = false;
        }
    }

    std::string name;
    bool controller = false;
    bool ownsName = false;
    bool peerSeen = false;
    int file = -1;
    ipc::managed_shared_memory memory;
    Slot out = {};
    Slot in = {};
    std::string partial;
};

JccAiSegment::JccAiSegment(const std::string& name, Side side)
    : m_state(std::make_unique<State>())
{
    using Chunk = State::Chunk;
    State& state = *m_state;
    state.name = name;
    state.controller = side == Side::CONTROLLER;
    if (state.controller)
    {
        state.memory = ipc::managed_shared_memory(ipc::create_only,
                                                  name.c_str(),
                                                  2 * sizeof(Chunk) + BOOKKEEPING_BYTES,
                                                  nullptr,
                                                  ipc::permissions(0600));
        state.ownsName = true;
        state.memory.construct<Chunk>(TO_PYTHON)();
        state.memory.construct<Chunk>(TO_CPP)();
        state.memory.construct<Ns3AiMsgSync>(SEMAPHORES)();
    }
    else
    {
        state.memory = ipc::managed_shared_memory(ipc::open_only, name.c_str());
        state.peerSeen = true;
    }

    Chunk* toPython = state.memory.find<Chunk>(TO_PYTHON).first;
    Chunk* toCpp = state.memory.find<Chunk>(TO_CPP).first;
    Ns3AiMsgSync* sync = state.memory.find<Ns3AiMsgSync>(SEMAPHORES).first;
    if (!toPython || !toCpp || !sync || state.memory.get_size() < 2 * sizeof(Chunk))
    {
        throw std::runtime_error("the segment was not made by JCC");
    }
    state.out = {toPython, &sync->m_cpp2pyEmptyCount, &sync->m_cpp2pyFullCount};
    state.in = {toCpp, &sync->m_py2cppEmptyCount, &sync->m_py2cppFullCount};
    if (state.controller)
    {
        std::swap(state.out, state.in);
    }

    struct flock life = LifeOf(state.controller);
    state.file = shm_open(("/" + name).c_str(), O_RDWR, 0);
    if (state.file < 0 || fcntl(state.file, F_SETLK, &life) != 0)
    {
        throw std::system_error(errno, std::generic_category(), "cannot lock the segment");
    }
}

JccAiSegment::~JccAiSegment() = default;

JccAiSegment::Outcome
JccAiSegment::Send(std::string_view message, double seconds)
{
    const State::Slot& slot = m_state->out;
    do
    {
        if (const Outcome outcome = Acquire(slot.empty, seconds, *this); outcome != Outcome::DONE)
        {
            return outcome;
        }
        const std::size_t size = message.copy(slot.chunk->bytes, CHUNK_BYTES);
        message.remove_prefix(size);
        slot.chunk->size = static_cast<uint32_t>(size);
        slot.chunk->last = message.empty();
        Ns3AiSemaphore::sem_post(slot.full);
    } while (!message.empty());
    return Outcome::DONE;
}

JccAiSegment::Outcome
JccAiSegment::Receive(std::string& message, double seconds)
{
    const State::Slot& slot = m_state->in;
    for (bool last = false; !last;)
    {
        if (const Outcome outcome = Acquire(slot.full, seconds, *this); outcome != Outcome::DONE)
        {
            return outcome;
        }
        // Both ends have it mapped now, so nothing stays behind even if both are killed.
        m_state->peerSeen = true;
        m_state->Unlink();

        const std::size_t size = slot.chunk->size;
        if (size > CHUNK_BYTES || m_state->partial.size() + size > LARGEST_MESSAGE)
        {
            return Outcome::OVERSIZED;
        }
        m_state->partial.append(slot.chunk->bytes, size);
        last = slot.chunk->last != 0;
        Ns3AiSemaphore::sem_post(slot.empty);
    }
    message = std::move(m_state->partial);
    m_state->partial.clear();
    return Outcome::DONE;
}

bool
JccAiSegment::IsPeerGone() const
{
    struct flock life = LifeOf(!m_state->controller);
    return m_state->peerSeen && fcntl(m_state->file, F_GETLK, &life) == 0 && life.l_type == F_UNLCK;
}

} // namespace ns3

#endif // JCC_WITH_AI
