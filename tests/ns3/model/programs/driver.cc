// SPDX-License-Identifier: MIT

// With arguments, ns-3's test runner for the module's suite. With none, it decodes the frames on
// standard input, each after its length, and prints for each the error code or "accepted".

#include "ns3/jcc-codec.h"
#include "ns3/test.h"

#include <iostream>

int
main(int argc, char* argv[])
{
    if (argc > 1)
    {
        return ns3::TestRunner::Run(argc, argv);
    }
    for (std::size_t length = 0; std::cin >> length;)
    {
        std::string frame(length, '\0');
        std::cin.ignore().read(frame.data(), length);
        try
        {
            ns3::jcc::Decode(frame);
            std::cout << "accepted\n";
        }
        catch (const ns3::jcc::ProtocolError& error)
        {
            std::cout << error.code << '\n';
        }
    }
    return 0;
}
