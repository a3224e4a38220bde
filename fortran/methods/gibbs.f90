!> A Gibbs sampler of independent Gaussian fields at observations of their maximum.
!>
!> Each field has a sparse matrix W for which W (t - mean) is white noise. With that product kept up to date, one
!> column of W gives an observation's conditional mean and variance. The chains of a batch lie in the lanes.
module gibbs
   use kinds, only: dp, i64, lanes
   use random, only: uniform, normal_below
   implicit none(type, external)
   private
   public :: fields_t, run_chains

   !> An over-relaxed value has this correlation with the value before it.
   real(dp), parameter :: relaxation = -0.9_dp
   !> Beyond this many standard deviations, the normal distribution function is 1 to the last digit.
   real(dp), parameter :: far_tail = 8.5_dp
   !> These are the two statistics of a trace.
   integer, parameter :: sum_of_values = 1, times_on_top = 2

   !> The fields' matrices W, stored by columns, and the observations.
   type :: fields_t
      integer, pointer, contiguous :: starts(:, :) => null()   !< (observation, field): the entries before each column
      integer, pointer, contiguous :: rows(:) => null()        !< the row of each entry, from 1
      real(dp), pointer, contiguous :: entries(:) => null()
      real(dp), pointer, contiguous :: precisions(:, :) => null()  !< (field, observation): each column's sum of squares
      real(dp), pointer, contiguous :: means(:, :) => null()       !< (field, variable)
      real(dp), pointer, contiguous :: deviations(:, :) => null()  !< (field, variable): standard deviations
      real(dp), pointer, contiguous :: maxima(:) => null()         !< the observed value at each observation
      integer, pointer, contiguous :: variable(:) => null()        !< the variable of each observation, from 1
   end type fields_t

contains

   !> Advance values(field, observation, chain) by size(trace, 4) sweeps; `fresh` chains start from independent draws.
   !> trace(:, field, variable, sweep, chain) gets the sum of the values and the number of maxima.
   subroutine run_chains(fields, fresh, threads, states, values, trace)
      type(fields_t), intent(in) :: fields
      logical, intent(in) :: fresh
      integer, intent(in) :: threads
      integer(i64), intent(inout), contiguous :: states(:, :)
      real(dp), intent(inout), contiguous :: values(:, :, :)
      real(dp), intent(out), contiguous :: trace(:, :, :, :, :)
      integer :: first, last, batch_size

      batch_size = min(lanes, (size(states, 2) + threads - 1)/threads)
      !$omp parallel do schedule(dynamic) private(last) num_threads(threads) if(size(states, 2) > batch_size)
      do first = 1, size(states, 2), batch_size
         last = min(first + batch_size - 1, size(states, 2))
         call run_batch(fields, fresh, states(:, first:last), values(:, :, first:last), trace(:, :, :, :, first:last))
      end do
   end subroutine run_chains

   !> Run up to a vector's width of chains. Each has a lane of its own, so its rounding does not depend on the others.
   subroutine run_batch(fields, fresh, states, values, trace)
      type(fields_t), intent(in) :: fields
      logical, intent(in) :: fresh
      integer(i64), intent(inout), contiguous :: states(:, :)
      real(dp), intent(inout), contiguous :: values(:, :, :)
      real(dp), intent(out), contiguous :: trace(:, :, :, :, :)
      real(dp), allocatable :: noise(:, :, :)  ! (chain, observation, field): the product W (t - mean)
      ! `step` holds first a column's product with the noise, and then the change in the observation's values.
      real(dp) :: step(lanes, size(values, 1)), mean(size(values, 1)), std(size(values, 1)), drawn(size(values, 1))
      integer(i64) :: state(4, lanes)
      integer :: n, sweep, j, k, v, chain, top

      n = size(values, 2)
      state(:, :size(states, 2)) = states
      allocate (noise(lanes, n, size(values, 1)), source=0.0_dp)
      step = 0.0_dp
      drawn = huge(1.0_dp)
      trace = 0.0_dp
      ! The noise is built up from the starting values.
      do j = 1, n
         v = fields%variable(j)
         do chain = 1, size(states, 2)
            if (fresh) call draw(state(:, chain), fields%maxima(j), fields%means(:, v), fields%deviations(:, v), &
                                 drawn, values(:, j, chain), top)
            step(chain, :) = values(:, j, chain) - fields%means(:, v)
         end do
         call update_noise(j)
      end do
      do sweep = 1, size(trace, 4)
         do j = 1, n
            v = fields%variable(j)
            std = 1.0_dp/sqrt(fields%precisions(:, j))
            do k = 1, size(values, 1)
               associate (first => fields%starts(j, k) + 1, last => fields%starts(j + 1, k))
                  call gather(last - first + 1, fields%rows(first:last), fields%entries(first:last), n, noise(:, :, k), step(:, k))
               end associate
            end do
            do chain = 1, size(states, 2)
               mean = values(:, j, chain) - step(chain, :)*std**2
               call draw(state(:, chain), fields%maxima(j), mean, std, values(:, j, chain), drawn, top)
               step(chain, :) = drawn - values(:, j, chain)
               values(:, j, chain) = drawn
               trace(sum_of_values, :, v, sweep, chain) = trace(sum_of_values, :, v, sweep, chain) + drawn
               trace(times_on_top, top, v, sweep, chain) = trace(times_on_top, top, v, sweep, chain) + 1.0_dp
            end do
            call update_noise(j)
         end do
      end do
      states = state(:, :size(states, 2))

   contains

      !> Bring the noise up to date after one observation's values have changed by `step`.
      subroutine update_noise(column)
         integer, intent(in) :: column
         integer :: field
         do field = 1, size(step, 2)
            if (all(step(:, field) == 0.0_dp)) cycle
            associate (first => fields%starts(column, field) + 1, last => fields%starts(column + 1, field))
               call scatter(last - first + 1, fields%rows(first:last), fields%entries(first:last), n, step(:, field), &
                            noise(:, :, field))
            end associate
         end do
      end subroutine update_noise

   end subroutine run_batch

   !> Multiply a sparse column with each chain's noise. Four partial sums let the additions overlap.
   pure subroutine gather(m, rows, entries, n, noise, total)
      integer, intent(in) :: m, rows(m), n
      real(dp), intent(in) :: entries(m), noise(lanes, n)
      real(dp), intent(out) :: total(lanes)
      real(dp) :: a(lanes), b(lanes), c(lanes), d(lanes)
      integer :: i, lane

      a = 0.0_dp
      b = 0.0_dp
      c = 0.0_dp
      d = 0.0_dp
      do i = 1, m - 3, 4
         !$omp simd
         do lane = 1, lanes
            a(lane) = a(lane) + entries(i)*noise(lane, rows(i))
            b(lane) = b(lane) + entries(i + 1)*noise(lane, rows(i + 1))
            c(lane) = c(lane) + entries(i + 2)*noise(lane, rows(i + 2))
            d(lane) = d(lane) + entries(i + 3)*noise(lane, rows(i + 3))
         end do
      end do
      do i = m - mod(m, 4) + 1, m
         !$omp simd
         do lane = 1, lanes
            a(lane) = a(lane) + entries(i)*noise(lane, rows(i))
         end do
      end do
      total = (a + b) + (c + d)
   end subroutine gather

   !> Add `step` times a sparse column to each chain's noise.
   pure subroutine scatter(m, rows, entries, n, step, noise)
      integer, intent(in) :: m, rows(m), n
      real(dp), intent(in) :: entries(m), step(lanes)
      real(dp), intent(inout) :: noise(lanes, n)
      integer :: i, lane
      do i = 1, m
         !$omp simd
         do lane = 1, lanes
            noise(lane, rows(i)) = noise(lane, rows(i)) + entries(i)*step(lane)
         end do
      end do
   end subroutine scatter

   !> Draw independent Gaussians, with the standard deviations `std`, given their maximum.
   !>
   !> Each is the `top` one in proportion to its density at the maximum over its probability below it. If the top stays,
   !> the others are over-relaxed (Adler 1981): they swing to the far side of their means, unless that is above the
   !> maximum. This moves a smooth field faster than fresh draws would.
   subroutine draw(state, maximum, mean, std, old, values, top)
      integer(i64), intent(inout) :: state(4)
      real(dp), intent(in) :: maximum
      real(dp), intent(in), contiguous :: mean(:), std(:), old(:)
      real(dp), intent(out), contiguous :: values(:)
      integer, intent(out) :: top
      real(dp) :: nearest, z, total
      integer :: k

      ! Every density is taken relative to the largest, so that they cannot all underflow.
      nearest = minval(max((maximum - mean)/std, 0.0_dp))**2
      total = 0.0_dp
      do k = 1, size(mean)
         z = (maximum - mean(k))/std(k)
         if (z > far_tail) then
            total = total + exp(0.5_dp*(nearest - z*z))/(2.0_dp*std(k))
         else if (z > 0.0_dp) then
            total = total + exp(0.5_dp*(nearest - z*z))/(erfc(-z*sqrt(0.5_dp))*std(k))
         else
            total = total + 1.0_dp/(erfc_scaled(-z*sqrt(0.5_dp))*std(k))
         end if
         values(k) = total
      end do
      ! So far `values` holds the cumulative odds that each field is on top.
      top = min(count(values <= total*uniform(state)) + 1, size(mean))
      do k = 1, size(mean)
         if (k == top) then
            values(k) = maximum
         else if (old(top) == maximum .and. maximum - mean(k) > 0.5_dp*std(k)) then
            z = mean(k) + relaxation*(old(k) - mean(k)) + std(k)*sqrt(1 - relaxation**2)*normal_below(state, huge(z))
            values(k) = merge(z, old(k), z < maximum)
         else
            values(k) = min(mean(k) + std(k)*normal_below(state, (maximum - mean(k))/std(k)), maximum)
         end if
      end do
   end subroutine draw

end module gibbs
