/* The build defines REQUIRED_FEATURES as FEATURE(avx2) FEATURE(fma) ... for the instructions that the kernels use. */
static const char *first_missing_feature(void) {
#define FEATURE(name) if (!__builtin_cpu_supports(#name)) return #name;
    REQUIRED_FEATURES
    return "";
#undef FEATURE
}

#define FEATURE(name) #name " "
static const char *all_features = REQUIRED_FEATURES "";
