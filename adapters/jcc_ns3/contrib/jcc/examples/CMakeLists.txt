build_lib_example(
  NAME jcc-example
  SOURCE_FILES jcc-example.cc
  LIBRARIES_TO_LINK ${libjcc}
)
