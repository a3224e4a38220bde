project(
  'pygslib-lite',
  'c', 'fortran',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.3.0',
  default_options: ['buildtype=release', 'fortran_std=f2018'],
)

py = import('python').find_installation(pure: false)

install_subdir('src/pygslib_lite', install_dir: py.get_install_dir(), exclude_directories: ['__pycache__'])
subdir('fortran')
