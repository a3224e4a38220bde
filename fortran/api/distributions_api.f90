!> Local distributions, as f2py sees them. Each has k probabilities; NaN marks a missing one.
!> The head of search_api gives the conventions of all the bindings.
module distributions_api
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   implicit none(type, external)
   private
   public :: order_relations, summaries, draws, on_polyline

contains

   !> Correct the order relations of m distributions. One that has a NaN is left as it is.
   !>
   !>   f            (in and out) the probabilities
   !>   categorical  a flag: they are those of categories, and not cumulative
   subroutine order_relations(k, m, f, categorical)
      use distributions, only: correct_order
      !f2py threadsafe
      !f2py intent(hide) k, m
      integer(c_int), intent(in) :: k, m, categorical
      real(c_double), intent(inout) :: f(k, m)
      integer :: t
      do t = 1, m
         if (all(f(:, t) == f(:, t))) call correct_order(f(:, t), categorical /= 0)
      end do
   end subroutine order_relations

   !> Summarize m distributions, after correcting their order relations and changing their support.
   !>
   !>   limits, parameters, options  how to interpolate and extrapolate, as in shape_t
   !>   values, positions            the nt ascending values of the tabulated option, and their plotting positions
   !>   z, f                         the thresholds, and each distribution's probabilities at them
   !>   steps                        the number of quantiles from which moments are taken
   !>   correction                   the change of support: 0 for none, 1 for affine, 2 for indirect lognormal
   !>   factor                       the variance after that change, over the variance before
   !>   cutoff, p                    the cutoff, and the probability whose quantile is wanted
   !>   threads                      the number of threads
   !>   found                        (out) the mean, the variance, the probability above the cutoff,
   !>                                the means above and not above it, and the quantile
   subroutine summaries(nt, k, m, limits, parameters, options, values, positions, z, f, steps, correction, factor, &
                        cutoff, p, threads, found)
      use distributions, only: shape_t
      use local_summaries, only: summary
      !f2py threadsafe
      !f2py intent(hide) nt, k, m
      integer(c_int), intent(in) :: nt, k, m, options(3), steps, correction, threads
      real(c_double), intent(in) :: limits(2), parameters(3), z(k), f(k, m), factor, cutoff, p
      real(c_double), intent(in), target :: values(nt), positions(nt)
      real(c_double), intent(out) :: found(6, m)
      integer :: t
      !$omp parallel do schedule(dynamic, 64) num_threads(threads) if(threads > 1)
      do t = 1, m
         found(:, t) = summary(shape_t(limits, parameters, options, values, positions), z, f(:, t), steps, correction, &
                               factor, cutoff, p)
      end do
   end subroutine summaries

   !> Draw a value from each of m distributions. Order relations stay as they are.
   !>
   !>   limits, parameters, options  how to interpolate and extrapolate, as in shape_t
   !>   values, positions            the nt ascending values of the tabulated option, and their plotting positions
   !>   z, f                         the thresholds or the categories' codes, and each distribution's probabilities
   !>   p                            a probability for each distribution
   !>   categorical                  a flag: z holds codes, and f is not cumulative
   !>   drawn                        (out) the quantile of p, or the code of its category
   subroutine draws(nt, k, m, limits, parameters, options, values, positions, z, f, p, categorical, drawn)
      use distributions, only: shape_t, category, quantile
      !f2py threadsafe
      !f2py intent(hide) nt, k, m
      integer(c_int), intent(in) :: nt, k, m, options(3), categorical
      real(c_double), intent(in) :: limits(2), parameters(3), z(k), f(k, m), p(m)
      real(c_double), intent(in), target :: values(nt), positions(nt)
      real(c_double), intent(out) :: drawn(m)
      integer :: t
      do t = 1, m
         if (categorical /= 0) then
            drawn(t) = z(category(f(:, t), p(t)))
         else
            drawn(t) = quantile(shape_t(limits, parameters, options, values, positions), z, f(:, t), p(t))
         end if
      end do
   end subroutine draws

   !> Interpolate between k knots at m positions. `interpolate`, in polyline, has the legend.
   subroutine on_polyline(k, buckets, m, knots, first_knots, buckets_per_unit, positions, heights, indexes)
      use polyline, only: interpolate
      !f2py threadsafe
      !f2py intent(hide) k, buckets, m
      integer(c_int), intent(in) :: k, buckets, m, first_knots(buckets)
      real(c_double), intent(in) :: knots(4, k), buckets_per_unit, positions(m)
      real(c_double), intent(out) :: heights(m)
      integer(c_int), intent(out) :: indexes(m)
      call interpolate(knots, first_knots, buckets_per_unit, positions, heights, indexes)
   end subroutine on_polyline

end module distributions_api
