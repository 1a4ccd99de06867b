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

# ns-3 reads this file as text, and takes each module's variable that is spelled out in it as a hard
# dependency. So the optional ones are reached through another variable.
set(jcc_optional_libraries)
foreach(module bridge csma lr-wpan mobility sixlowpan spectrum traffic-control wifi ai)
  if(module IN_LIST libs_to_build OR module IN_LIST contrib_libs_to_build)
    string(MAKE_C_IDENTIFIER ${module} identifier)
    string(TOUPPER ${identifier} identifier)
    add_compile_definitions(JCC_WITH_${identifier})
    set(variable lib${module})
    list(APPEND jcc_optional_libraries ${${variable}})
  endif()
endforeach()

set(here ${CMAKE_CURRENT_SOURCE_DIR})
file(GLOB jcc_sources RELATIVE ${here} CONFIGURE_DEPENDS model/*.cc helper/*.cc)
file(GLOB jcc_headers RELATIVE ${here} CONFIGURE_DEPENDS model/*.h helper/*.h)
file(GLOB jcc_tests RELATIVE ${here} CONFIGURE_DEPENDS test/*-test-suite.cc)
# It would clash with zmq.h in a program that includes both.
list(REMOVE_ITEM jcc_headers model/jcc-zmq-api.h)

build_lib(
  LIBNAME jcc
  SOURCE_FILES ${jcc_sources}
  HEADER_FILES ${jcc_headers}
  LIBRARIES_TO_LINK
    ${libcore}
    ${libnetwork}
    ${libinternet}
    ${libpoint-to-point}
    ${jcc_optional_libraries}
    ${jcc_zmq}
  TEST_SOURCES ${jcc_tests}
)
