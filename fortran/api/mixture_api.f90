!> The mixture of Gaussian fields, as f2py sees it.
!> The head of search_api gives the conventions of all the bindings.
module mixture_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t, c_int64_t
   implicit none(type, external)
   private
   public :: mixture_steps, mixture_left_out

contains

   !> Advance Markov chains over the units of n samples of p variables. Samples and units are numbered from 1.
   !>
   !>   points                     the coordinates, in a frame that makes the fields isotropic
   !>   values                     (variable, sample), standardized; NaN is missing
   !>   design                     the q regressors of each sample's mean: 1, and then the standardized covariates
   !>   earlier                    each sample's m nearest earlier samples, nearest first, followed by zeros
   !>   votes                      the weights of the first mv of those in the Potts law of its unit
   !>   later_starts, later        the columns later_starts(i) + 1 to later_starts(i + 1) of `later` each hold
   !>                              a sample that has i among its earlier ones, and the position of i in its list
   !>   adjacent_starts, adjacent  each sample's adjacent samples, stored in the same way
   !>   scatter                    the diagonal of the scale of the covariances' prior
   !>   priors                     the usual range, and the size and variance weights of mixture_contrast
   !>   patches                    nb divisions of the samples into patches, which bound the pieces that move
   !>   choices                    (step, chain): the column of `patches` that each iteration uses
   !>   temperatures               one for each iteration; 0 holds the labels
   !>   weakest                    the least Potts strength of each chain
   !>   exact                      a flag: the pieces' moves are reversible; otherwise they only climb towards a mode
   !>   threads                    the number of threads; each chain runs on one
   !>   states                     (in and out) each chain's random generator
   !>   labels                     (in and out) each sample's unit in each chain
   !>   parameters                 (in and out) for each unit: the range, the nugget's share of the sill,
   !>                              the Potts strength (the same in all units), the p by q coefficients of the mean,
   !>                              and the p by p covariance
   !>   label_trace                (out) the labels after each iteration
   !>   parameter_trace            (out) the parameters after each iteration
   !>   densities                  (out) the log densities of the labels and of the values, and the log contrast weight
   subroutine mixture_steps(n, p, q, m, mv, nl, na, nb, steps, chains, width, units, points, values, design, earlier, votes, &
                            later_starts, later, adjacent_starts, adjacent, scatter, priors, patches, choices, &
                            temperatures, weakest, exact, threads, states, labels, parameters, label_trace, &
                            parameter_trace, densities)
      use mixture, only: run_chain
      use mixture_density, only: samples_t
      !f2py threadsafe
      !f2py intent(hide) n, p, q, m, mv, nl, na, nb, steps, chains, width, units
      integer(c_int), intent(in) :: n, p, q, m, mv, nl, na, nb, steps, chains, width, units, exact, threads
      real(c_double), intent(in), target :: points(3, n), values(p, n), design(q, n), votes(mv, n), scatter(p)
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

      samples = samples_t(points, values, design, earlier, votes, later_starts, later, adjacent_starts, adjacent, scatter, &
                          usual_range=priors(1), size_weight=priors(2), variance_weight=priors(3))
      !$omp parallel do schedule(dynamic) num_threads(threads) if(threads > 1 .and. chains > 1)
      do c = 1, chains
         call run_chain(samples, patches, choices(:, c), temperatures, weakest(c), exact /= 0, states(:, c), labels(:, c), &
                        parameters(:, :, c), label_trace(:, :, c), parameter_trace(:, :, :, c), densities(:, :, c))
      end do
   end subroutine mixture_steps

   !> Krige each sample from its neighbours in each unit, leaving its own values out.
   !>
   !>   points, values, design  as for mixture_steps
   !>   nearest                 each sample's m nearest other samples, nearest first
   !>   labels, parameters      one state of one chain of mixture_steps
   !>   densities               (out) the log density of each sample's values, if it were in each unit
   subroutine mixture_left_out(n, p, q, m, width, units, points, values, design, nearest, labels, parameters, densities)
      use mixture, only: densities_by_unit
      use mixture_density, only: samples_t
      !f2py threadsafe
      !f2py intent(hide) n, p, q, m, width, units
      integer(c_int), intent(in) :: n, p, q, m, width, units
      real(c_double), intent(in), target :: points(3, n), values(p, n), design(q, n)
      integer(c_int), intent(in), target :: nearest(m, n)
      integer(c_int8_t), intent(in) :: labels(n)
      real(c_double), intent(in) :: parameters(width, units)
      real(c_double), intent(out) :: densities(units, n)

      call densities_by_unit(samples_t(points, values, design, earlier=nearest), labels, parameters, densities)
   end subroutine mixture_left_out

end module mixture_api
