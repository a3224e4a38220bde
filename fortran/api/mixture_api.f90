!> The mixture of Gaussian fields, as f2py sees it.
module mixture_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t, c_int64_t
   implicit none(type, external)
   private
   public :: mixture_steps

contains

   subroutine mixture_steps(n, p, m, mv, nl, na, nb, steps, chains, width, units, points, values, earlier, votes, &
                            later_starts, later, adjacent_starts, adjacent, scatter, priors, patches, choices, &
                            temperatures, weakest, exact, threads, states, labels, parameters, label_trace, &
                            parameter_trace, densities)
      use mixture, only: run_chain
      use mixture_density, only: samples_t
      !f2py threadsafe
      !f2py intent(hide) n, p, m, mv, nl, na, nb, steps, chains, width, units
      integer(c_int), intent(in) :: n, p, m, mv, nl, na, nb, steps, chains, width, units, exact, threads
      real(c_double), intent(in), target :: points(3, n), values(p, n), votes(mv, n), scatter(p)
      integer(c_int), intent(in), target :: earlier(m, n), later_starts(n + 1), later(2, nl)
      integer(c_int), intent(in), target :: adjacent_starts(n + 1), adjacent(na)
      integer(c_int), intent(in) :: patches(n, nb), choices(steps, chains)
      real(c_double), intent(in) :: priors(3), temperatures(steps), weakest(chains)
      integer(c_int64_t), intent(inout) :: states(4, chains)
      integer(c_int8_t), intent(inout) :: labels(n, chains)
      real(c_double), intent(inout) :: parameters(width, units, chains)
      integer(c_int8_t), intent(out) :: label_trace(n, steps, chains)
      real(c_double), intent(out) :: parameter_trace(width, units, steps, chains), densities(3, steps, chains)
      type(samples_t) :: samples
      integer :: c

      samples = samples_t(points, values, earlier, votes, later_starts, later, adjacent_starts, adjacent, scatter, &
                          priors(1), priors(2), priors(3))
      !$omp parallel do schedule(dynamic) num_threads(threads) if(threads > 1 .and. chains > 1)
      do c = 1, chains
         call run_chain(samples, patches, choices(:, c), temperatures, weakest(c), exact /= 0, states(:, c), labels(:, c), &
                        parameters(:, :, c), label_trace(:, :, c), parameter_trace(:, :, :, c), densities(:, :, c))
      end do
   end subroutine mixture_steps

end module mixture_api
