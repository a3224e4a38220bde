!> Covariances and the kriging kernel, as f2py sees them.
module kriging_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t
   implicit none(type, external)
   private
   public :: covariances, krige

contains

   !> c(observation, side, target): covariances with the first `sides` variables on each target.
   subroutine covariances(ns, nv, n, np, m, types, axes, exponents, sills, xyz, variable, offsets, targets, sides, &
                          threads, c)
      use covariance, only: model_t, covariance_table
      !f2py threadsafe
      !f2py intent(hide) ns, nv, n, np, m
      integer(c_int), intent(in) :: ns, nv, n, np, m, sides, threads
      integer(c_int), intent(in) :: types(ns), variable(n)
      real(c_double), intent(in) :: axes(3, 3, ns), exponents(ns), sills(nv, nv, ns)
      real(c_double), intent(in) :: xyz(3, n), offsets(3, np), targets(3, m)
      real(c_double), intent(out) :: c(n, sides, m)
      call covariance_table(model_t(types, axes, exponents, sills), xyz, variable, offsets, targets, threads, c)
   end subroutine covariances

   !> nt equals ne, na nm, and sets_out sets: f2py takes a size of 0 only where it first meets that size's name.
   subroutine krige(ns, nv, n, ne, nt, nb, nm, na, np, sides, sets, k, m, mw, nl, no, mo, sets_out, &
                    types, axes, exponents, sills, &
                    xyz, variable, values, data_external, means, powers, averages, corner, offsets, prior, scale, &
                    trend, lattice, places, targets, target_external, lists, counts, threads, estimates, errors, weights, &
                    overlap, status)
      use covariance, only: model_t, support
      use kriging_system, only: system_t
      use kriging, only: job_t, krige_targets
      !f2py threadsafe
      !f2py intent(hide) ns, nv, n, ne, nt, nb, nm, na, np, sides, sets, k, m, mw, nl, no, mo, sets_out
      integer(c_int), intent(in) :: ns, nv, n, ne, nt, nb, nm, na, np, sides, sets, k, m, mw, nl, no, mo, sets_out, trend, threads
      integer(c_int), intent(in) :: types(ns), powers(3, nm)
      real(c_double), intent(in) :: axes(3, 3, ns), exponents(ns), sills(nv, nv, ns), means(nv, nb), averages(na)
      real(c_double), intent(in) :: corner(3), offsets(3, np), prior(sides, sides), scale(nv)
      real(c_double), intent(in), target :: xyz(3, n), values(sets, n), data_external(ne, n)
      real(c_double), intent(in), target :: targets(3, m), target_external(nt, m), lattice(nl)
      integer(c_int), intent(in), target :: variable(n), lists(k, m), counts(m), places(no)
      real(c_double), intent(inout), target :: estimates(sets_out, sides, m), errors(sides, sides, m), weights(k, sides, mw)
      real(c_double), intent(inout), target :: overlap(sides, mo)
      integer(c_int8_t), intent(inout), target :: status(m)
      type(system_t) :: system

      system%model = model_t(types, axes, exponents, sills)
      system%xyz => xyz
      system%variable => variable
      system%external => data_external
      system%lattice => lattice
      system%places => places
      system%corner = corner
      system%trend = trend /= 0
      system%block = support(system%model, offsets)
      system%means = means
      system%powers = powers
      system%averages = averages
      system%prior = prior
      system%scale = scale
      call krige_targets(system, job_t(targets, target_external, lists, counts, values, estimates, errors, weights, &
                                       overlap, status), threads)
   end subroutine krige

end module kriging_api
