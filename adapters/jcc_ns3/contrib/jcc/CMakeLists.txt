include(${CMAKE_CURRENT_SOURCE_DIR}/jcc-hints.cmake OPTIONAL)

# The system's copies come first. Those in Python packages serve a user without root.
find_path(JCC_JSON_INCLUDE_DIR nlohmann/json.hpp PATHS ${jcc_json_hint})
find_library(JCC_ZMQ_LIBRARY zmq)
set(jcc_zmq ${JCC_ZMQ_LIBRARY})
if(NOT jcc_zmq AND EXISTS "${jcc_zmq_hint}")
  set(jcc_zmq ${jcc_zmq_hint})
endif()
if(NOT JCC_JSON_INCLUDE_DIR OR NOT jcc_zmq)
  message(
    WARNING
      "contrib/jcc is skipped: it needs libzmq and nlohmann/json.hpp. "
      "Install jcc-plugin[ns3] and run `jcc contrib` again, or install them from your system's packages."
  )
  return()
endif()
include_directories(SYSTEM ${JCC_JSON_INCLUDE_DIR})

# ns3-ai's message interface is all in headers, so its library is not linked. Naming that library's
# variable here, even in a comment, would make ns-3 take it for a hard dependency.
if("ai" IN_LIST contrib_libs_to_build)
  add_compile_definitions(JCC_WITH_AI)
  find_package(Boost REQUIRED)
  include_directories(SYSTEM ${Boost_INCLUDE_DIRS})
endif()
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(jcc_system_libraries -ldl -lrt)
endif()

set(here ${CMAKE_CURRENT_SOURCE_DIR})
file(GLOB_RECURSE jcc_sources RELATIVE ${here} CONFIGURE_DEPENDS model/*.cc helper/*.cc)
file(GLOB_RECURSE jcc_headers RELATIVE ${here} CONFIGURE_DEPENDS model/*.h helper/*.h)
file(GLOB jcc_tests RELATIVE ${here} CONFIGURE_DEPENDS test/*-test-suite.cc)
# It would clash with zmq.h in a program that includes both.
list(REMOVE_ITEM jcc_headers model/protocol/jcc-zmq-api.h)

# ns-3 never rewrites a header's stub, so one from an older JCC may name a file that has moved.
file(GLOB jcc_stubs ${CMAKE_HEADER_OUTPUT_DIRECTORY}/jcc-*.h)
foreach(stub ${jcc_stubs})
  file(READ ${stub} text)
  if(text MATCHES "^#include \"([^\"]+)\"")
    if(NOT EXISTS "${CMAKE_MATCH_1}")
      file(REMOVE ${stub})
    endif()
  endif()
endforeach()

build_lib(
  LIBNAME jcc
  SOURCE_FILES ${jcc_sources}
  HEADER_FILES ${jcc_headers}
  LIBRARIES_TO_LINK
    ${libcore}
    ${libnetwork}
    ${libbridge}
    ${libtraffic-control}
    ${libinternet}
    ${libpoint-to-point}
    ${jcc_zmq}
    ${jcc_system_libraries}
  TEST_SOURCES ${jcc_tests}
)
