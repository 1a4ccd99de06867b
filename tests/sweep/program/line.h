// A second file, which must travel with the program.
#pragma once

constexpr int NODES = 3;
