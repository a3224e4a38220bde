project(
  'pygslib-lite',
  'c', 'fortran',
  version: '0.2.0',
  license: 'MIT',
  meson_version: '>=1.3.0',
  default_options: ['buildtype=release', 'fortran_std=f2018'],
)

py = import('python').find_installation(pure: false)

install_subdir('pygslib_lite', install_dir: py.get_install_dir(), exclude_directories: ['__pycache__'])
# The samples, for `gs.sample_data` and `gs.sample_file`.
install_subdir('parfiles', install_dir: py.get_install_dir() / 'pygslib_lite', exclude_directories: ['__pycache__'])
subdir('fortran')
