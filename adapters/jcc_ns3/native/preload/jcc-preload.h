// SPDX-License-Identifier: MIT

// What the parts of the preloaded library share. They need only the C library, and take nothing
// from the heap of a program that is left alone.

#ifndef JCC_PRELOAD_H
#define JCC_PRELOAD_H

#include <linux/limits.h>

#pragma GCC visibility push(hidden)

namespace jccpreload
{

/// The file of ns-3's core library, or null if this process has not loaded it.
const char* CoreLibrary();

/// What a call does with the file that it names.
enum class Use
{
    READ,
    CHANGE,  ///< needs what the file holds
    REPLACE, ///< overwrites it
    REMOVE,
    MOVE, ///< takes it away, with what it holds
    MAKE, ///< fails if it exists
};

/// The path to hand to the C library: `path` itself, or one in the shadow folder, in `buffer`.
const char* Shadowed(int folder, const char* path, Use use, char (&buffer)[PATH_MAX]);

/// From now on, this process changes files only in a shadow folder of its own.
void EnterShadow();

/// Whether this process is a forked copy of the program.
bool IsCopy();

/// Cut a forked copy off from all that it shares with the program. Its output goes to `output`.
void BecomeCopy(int output);

} // namespace jccpreload

#pragma GCC visibility pop

#endif // JCC_PRELOAD_H
