!> Covariances and the kriging kernel, as f2py sees them.
!>
!> f2py cannot pass derived types, so these routines take plain arrays, gather them into the engine's types, and call
!> the engine. Each size is read from the arrays' shapes, and is hidden from Python. Numbering starts at 1.
module kriging_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t
   implicit none(type, external)
   private
   public :: covariances, turned_block_variances, krige, krige_single

contains

   !> The covariances between observations and the first `sides` variables on each target.
   !> The caller is Covariance.between in engine/covariance.py. The arguments have the meanings that `krige` lists.
   subroutine covariances(n_structures, n_variables, n_data, n_points, n_targets, &
                          types, axes, exponents, sills, &
                          xyz, variable, offsets, targets, sides, threads, table)
      use covariance, only: model_t, covariance_table
      !f2py threadsafe
      !f2py intent(hide) n_structures, n_variables, n_data, n_points, n_targets
      integer(c_int), intent(in) :: n_structures, n_variables, n_data, n_points, n_targets
      integer(c_int), intent(in) :: types(n_structures)
      real(c_double), intent(in) :: axes(3, 3, n_structures), exponents(n_structures)
      real(c_double), intent(in) :: sills(n_variables, n_variables, n_structures)
      real(c_double), intent(in) :: xyz(3, n_data)
      integer(c_int), intent(in) :: variable(n_data)
      real(c_double), intent(in) :: offsets(3, n_points), targets(3, n_targets)
      integer(c_int), intent(in) :: sides, threads
      real(c_double), intent(out) :: table(n_data, sides, n_targets)

      call covariance_table(model_t(types, axes, exponents, sills), xyz, variable, offsets, targets, threads, table)
   end subroutine covariances

   !> The variance of a block under each orientation of a model of one variable. `lags` are the separations between
   !> the block's points, and `shares` how common each is. The caller is System.priors in engine/system.py.
   subroutine turned_block_variances(n_structures, n_lags, n_targets, types, axes, exponents, sills, &
                                     lags, shares, orientation, threads, variances)
      use covariance, only: model_t, block_variances
      !f2py threadsafe
      !f2py intent(hide) n_structures, n_lags, n_targets
      integer(c_int), intent(in) :: n_structures, n_lags, n_targets
      integer(c_int), intent(in) :: types(n_structures)
      real(c_double), intent(in) :: axes(3, 3, n_structures), exponents(n_structures), sills(1, 1, n_structures)
      real(c_double), intent(in) :: lags(n_lags, 3), shares(n_lags), orientation(3, n_targets)
      integer(c_int), intent(in) :: threads
      real(c_double), intent(out) :: variances(n_targets)

      call block_variances(model_t(types, axes, exponents, sills), lags, shares, orientation, threads, variances)
   end subroutine turned_block_variances

   !> Solve the kriging system of each target from its list of neighbours.
   !>
   !> After the sizes come seven groups of arguments, a line each: the model, the observations, the drift, the
   !> support, the lattice, the targets and the results. engine/kernel.py passes them in the same groups.
   subroutine krige(n_structures, n_variables, n_data, n_external, n_target_external, n_means, n_monomials, n_averages, &
                    n_points, sides, n_sets, n_neighbours, n_targets, n_weighed, n_lattice, n_indexed, n_overlaps, &
                    n_result_sets, n_noisy, n_priors, n_oriented, &
                    types, axes, exponents, sills, scale, &
                    xyz, variable, values, data_external, noise, &
                    means, ordinary, powers, averages, corner, trend, nonnegative, &
                    offsets, priors, &
                    lattice, lattice_index, &
                    targets, target_external, orientation, lists, counts, &
                    estimates, errors, weights, overlap, status, &
                    threads)
      use covariance, only: model_t
      use kriging_system, only: system_t
      use kriging, only: job_t, krige_targets
      !f2py threadsafe
      !f2py intent(hide) n_structures, n_variables, n_data, n_external, n_target_external, n_means, n_monomials, n_averages
      !f2py intent(hide) n_points, sides, n_sets, n_neighbours, n_targets, n_weighed, n_lattice, n_indexed, n_overlaps
      !f2py intent(hide) n_result_sets, n_noisy, n_priors, n_oriented

      ! The sizes. Three have two names, because f2py takes a size of 0 only where it first meets that size's name.
      integer(c_int), intent(in) :: n_structures, n_variables, n_data, n_targets
      integer(c_int), intent(in) :: n_external, n_target_external  ! external drift functions
      integer(c_int), intent(in) :: n_monomials, n_averages        ! polynomial drift functions
      integer(c_int), intent(in) :: n_sets, n_result_sets          ! sets of values that share the weights
      integer(c_int), intent(in) :: n_means                        ! unknown means: 0 in simple kriging
      integer(c_int), intent(in) :: n_points                       ! points that discretize a block
      integer(c_int), intent(in) :: sides                          ! right-hand sides: one for each estimated variable
      integer(c_int), intent(in) :: n_neighbours                   ! the length of a list
      integer(c_int), intent(in) :: n_weighed, n_overlaps          ! n_targets, or 0 if that result is not wanted
      integer(c_int), intent(in) :: n_lattice, n_indexed           ! 0 without a lattice; with one, n_indexed is n_data
      integer(c_int), intent(in) :: n_noisy                        ! n_data, or 0 without measurement errors
      integer(c_int), intent(in) :: n_priors                       ! 1 if the targets share their prior, or n_targets
      integer(c_int), intent(in) :: n_oriented                     ! n_targets, or 0 without dynamic anisotropy

      ! The model.
      integer(c_int), intent(in) :: types(n_structures)       ! the codes of covariance.f90
      real(c_double), intent(in) :: axes(3, 3, n_structures)  ! turns a separation into units of the range
      real(c_double), intent(in) :: exponents(n_structures)   ! read only for power structures
      real(c_double), intent(in) :: sills(n_variables, n_variables, n_structures)
      real(c_double), intent(in) :: scale(n_variables)        ! a typical standard deviation of each variable

      ! The observations. Each is one variable at one location.
      real(c_double), intent(in), target :: xyz(3, n_data)
      integer(c_int), intent(in), target :: variable(n_data)
      real(c_double), intent(in), target :: values(n_sets, n_data)
      real(c_double), intent(in), target :: data_external(n_external, n_data)
      real(c_double), intent(in), target :: noise(n_noisy)  ! the variance of each one's measurement error

      ! The drift.
      real(c_double), intent(in) :: means(n_variables, n_means)  ! a basis of the possible means
      integer(c_int), intent(in) :: ordinary                     ! 1 if that basis is the identity
      integer(c_int), intent(in) :: powers(3, n_monomials)       ! of x, y and z in each monomial
      real(c_double), intent(in) :: averages(n_averages)         ! of each monomial over a target
      real(c_double), intent(in) :: corner(3)                    ! the monomials' origin, from a target's centre
      integer(c_int), intent(in) :: trend                        ! 1 estimates the drift, and 0 the variable
      integer(c_int), intent(in) :: nonnegative                  ! 1 corrects the negative weights

      ! The support of a target.
      real(c_double), intent(in), target :: offsets(3, n_points)            ! its points, from its centre
      real(c_double), intent(in), target :: priors(sides, sides, n_priors)  ! the covariances of the estimated variables on it

      ! The lattice: tabulated covariances, for sequential simulation. See system_t.
      real(c_double), intent(in), target :: lattice(n_lattice)
      integer(c_int), intent(in), target :: lattice_index(n_indexed)

      ! The targets.
      real(c_double), intent(in), target :: targets(3, n_targets)
      real(c_double), intent(in), target :: target_external(n_target_external, n_targets)
      real(c_double), intent(in), target :: orientation(3, n_oriented)      ! angles that replace every structure's
      integer(c_int), intent(in), target :: lists(n_neighbours, n_targets)  ! the observations that each one uses
      integer(c_int), intent(in), target :: counts(n_targets)               ! how many; a negative count skips it

      ! The results. Those of a skipped target stay as they came.
      real(c_double), intent(inout), target :: estimates(n_result_sets, sides, n_targets)
      real(c_double), intent(inout), target :: errors(sides, sides, n_targets)          ! covariances of the errors
      real(c_double), intent(inout), target :: weights(n_neighbours, sides, n_weighed)  ! in the order of `lists`
      real(c_double), intent(inout), target :: overlap(sides, n_overlaps)               ! covariance of estimate and truth
      integer(c_int8_t), intent(inout), target :: status(n_targets)                     ! the bits named in kriging.f90

      integer(c_int), intent(in) :: threads
      type(system_t) :: system
      type(job_t) :: job

      system%model = model_t(types, axes, exponents, sills)
      system%scale = scale

      system%xyz => xyz
      system%variable => variable
      system%external => data_external
      system%noise => noise

      system%means = means
      system%ordinary = ordinary /= 0
      system%powers = powers
      system%averages = averages
      system%corner = corner
      system%trend = trend /= 0
      system%nonnegative = nonnegative /= 0

      system%offsets => offsets

      system%lattice => lattice
      system%lattice_index => lattice_index

      job = job_t(targets=targets, external=target_external, orientation=orientation, priors=priors, &
                  lists=lists, counts=counts, values=values, &
                  estimates=estimates, errors=errors, weights=weights, overlap=overlap, status=status)
      call krige_targets(system, job, threads)
   end subroutine krige

   !> Solve in single precision the simple kriging systems that allow it. The caller is engine/single.py.
   !>
   !> The arguments are those of `krige`, for one variable. The first `relative` observations are offsets from each
   !> target. `solved` is 1 for a target whose results were written, and 0 for one whose results stay as they came.
   subroutine krige_single(n_structures, n_data, n_valued, n_sets, n_result_sets, n_neighbours, n_targets, n_weighed, &
                           types, axes, exponents, sills, xyz, relative, values, targets, lists, counts, &
                           estimates, variances, weights, threads, solved)
      use covariance, only: model_t
      use single_kriging, only: single_job_t, krige_in_single
      !f2py threadsafe
      !f2py intent(hide) n_structures, n_data, n_valued, n_sets, n_result_sets, n_neighbours, n_targets, n_weighed
      integer(c_int), intent(in) :: n_structures, n_data, n_valued, n_sets, n_result_sets, n_neighbours, n_targets, n_weighed
      integer(c_int), intent(in) :: types(n_structures), relative, threads
      real(c_double), intent(in) :: axes(3, 3, n_structures), exponents(n_structures), sills(1, 1, n_structures)
      real(c_double), intent(in), target :: xyz(3, n_data), values(n_sets, n_valued), targets(3, n_targets)
      integer(c_int), intent(in), target :: lists(n_neighbours, n_targets), counts(n_targets)
      real(c_double), intent(inout), target :: estimates(n_result_sets, n_targets), variances(n_targets)
      real(c_double), intent(inout), target :: weights(n_neighbours, n_weighed)
      integer(c_int8_t), intent(out), target :: solved(n_targets)
      type(single_job_t) :: job

      job = single_job_t(xyz=xyz, relative=relative, values=values, targets=targets, lists=lists, counts=counts, &
                         estimates=estimates, variances=variances, weights=weights, solved=solved)
      call krige_in_single(model_t(types, axes, exponents, sills), job, threads)
   end subroutine krige_single

end module kriging_api
