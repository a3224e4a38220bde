numerics = files(
  'core/batch_solver.f90',
  'core/bins.f90',
  'core/candidates.f90',
  'core/covariance.f90',
  'core/covariance_cache.f90',
  'core/distributions.f90',
  'core/facets.f90',
  'core/geometry.f90',
  'core/gslib_sort.f90',
  'core/kdtree.f90',
  'core/kinds.F90',
  'core/neighbours.f90',
  'core/polyline.f90',
  'core/random.f90',
  'core/rank_solver.f90',
  'core/sorting.f90',
  'methods/annealed_grid.f90',
  'methods/annealing.f90',
  'methods/clustering.f90',
  'methods/competing_data.f90',
  'methods/ellipsoids.f90',
  'methods/gibbs.f90',
  'methods/gslib_ties.f90',
  'methods/kriging.f90',
  'methods/kriging_system.f90',
  'methods/local_summaries.f90',
  'methods/mesh_rays.f90',
  'methods/mixture.f90',
  'methods/mixture_contrast.f90',
  'methods/mixture_density.f90',
  'methods/mixture_parameters.f90',
  'methods/node_search.f90',
  'methods/pair_counts.f90',
  'methods/pair_density.f90',
  'methods/pair_sums.f90',
  'methods/pairs.f90',
  'methods/regrouping.f90',
  'methods/sequential.f90',
  'methods/single_kriging.f90',
  'methods/smooth_histogram.f90',
  'methods/smooth_scatter.f90',
  'methods/waves.f90',
  'text/formatting.f90',
  'text/parsing.f90',
)
api = files(
  'api/annealing_api.f90',
  'api/clustering_api.f90',
  'api/distributions_api.f90',
  'api/kriging_api.f90',
  'api/mesh_api.f90',
  'api/mixture_api.f90',
  'api/pairs_api.f90',
  'api/search_api.f90',
  'api/simulation_api.f90',
  'api/text_api.f90',
  'api/ties_api.f90',
)
# GSLIB's choices depend on the rounding of every operation in these files, so none may be fused with another.
strictly_rounded = files('core/cell_centres.f90', 'core/gslib_keys.f90')
# The batch solver serves both precisions from one source.
single_batch_solver = configure_file(
  input: 'core/batch_solver.f90',
  output: 'single_batch_solver.f90',
  command: [py, files('in_single_precision.py'), '@INPUT@', '@OUTPUT@'],
)

fortran = meson.get_compiler('fortran')
openmp = dependency('openmp', language: 'fortran')

includes = run_command(
  py, '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().splitlines()
# A cross file names the headers of the other system's NumPy.
numpy_include = meson.get_external_property('numpy-include-dir', includes[0])
# As flags, because meson refuses absolute include paths inside the source tree, where .venv is.
c_args = ['-I' + numpy_include, '-I' + includes[1], '-DNPY_NO_DEPRECATED_API=NPY_1_9_API_VERSION']
# f2py leaves these two names undefined in the wrappers of module procedures.
wrapper_args = c_args + ['-Dsigned_char=int8_t', '-Dlong_long=int64_t']
f2py_support = custom_target(
  output: 'fortranobject.c',
  command: [py, '-c', 'import shutil, sys; shutil.copy(*sys.argv[1:])', includes[1] / 'fortranobject.c', '@OUTPUT@'],
)
f2py_runtime = static_library('f2py_runtime', f2py_support, c_args: c_args, dependencies: py.dependency(), pic: true)

# No -ffast-math: it gains nothing here, and would break NaN and repeatable results.
common = fortran.get_supported_arguments(
  '-fno-math-errno', '-fno-trapping-math', '-fno-semantic-interposition', '-ffree-line-length-none',
  '-Wno-uninitialized', '-Wno-maybe-uninitialized',  # gfortran says so of every array that assignment allocates
)
link_args = []
libraries = [f2py_runtime]
if host_machine.system() == 'windows'
  # Python does not look for DLLs on the PATH, where the compiler's runtimes are.
  link_args += '-static'
  libraries += custom_target(
    input: 'windows_maths.def',
    output: 'libwindows_maths.a',
    command: [find_program('dlltool'), '--input-def', '@INPUT@', '--output-lib', '@OUTPUT@'],
  )
  # MinGW does not align its stack for AVX (GCC bug 54412).
  common += fortran.get_supported_arguments('-Wa,-muse-unaligned-vector-move')
endif
variants = {'baseline': ['-DVECTOR_LANES=4']}
if host_machine.cpu_family() == 'x86_64' and fortran.has_argument('-march=x86-64-v4')
  variants += {
    'v3': ['-DVECTOR_LANES=4', '-march=x86-64-v3'],
    'v4': ['-DVECTOR_LANES=8', '-march=x86-64-v4', '-mprefer-vector-width=512'],
  }
endif
if get_option('checked')
  # Eight lanes, so that machines without AVX-512 test that layout too.
  variants += {'checked': ['-DVECTOR_LANES=8', '-O1', '-g', '-fcheck=bounds,do,mem,pointer', '-finit-real=snan']}
endif

foreach variant, flags : variants
  name = '_fortran_' + variant
  wrappers = custom_target(
    input: api,
    output: [name + 'module.c', name + '-f2pywrappers2.f90'],
    command: [py, '-m', 'numpy.f2py', '@INPUT@', '-m', name, '--lower', '--quiet', '--build-dir', '@OUTDIR@'],
  )
  strict = static_library(
    'strict_' + variant, strictly_rounded,
    fortran_args: common + flags + fortran.get_supported_arguments('-ffp-contract=off'),
    pic: true,
  )
  py.extension_module(
    name, numerics, single_batch_solver, api, wrappers,
    c_args: wrapper_args,
    fortran_args: common + flags,
    dependencies: openmp,
    link_args: link_args,
    link_with: [libraries, strict],
    link_language: 'fortran',
    install: true,
    subdir: 'pygslib_lite/engine',
  )
endforeach

# By this digest, Python started in a checkout knows whether an installed engine fits its sources.
custom_target(
  output: 'sources.sha256',
  command: [py, '-P', files('../pygslib_lite/engine/digest.py'), meson.current_source_dir(), '@OUTPUT@'],
  depend_files: [numerics, api, strictly_rounded],
  install: true,
  install_dir: py.get_install_dir() / 'pygslib_lite' / 'engine',
)
