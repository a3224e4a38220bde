!> The annealers and the Boolean simulation, as f2py sees them. Nodes, cells and classes are numbered from 1.
!> The head of search_api gives the conventions of all the bindings.
!>
!> The three routines named *_tries end with the same arguments, which are those of `advance` in the module annealing:
!>
!>   tries, probing   the most tries to make; a flag: keep none of them
!>   rules, weights   the schedule, and the weight of each misfit in the objective
!>   course, state    (in and out) how far the run has come, and its random generator
!>   sums             (in and out) the problem's running sums
!>   misfits          (out) the unweighted components of the objective, after the tries
!>   changes          (out) when probing, the sum of each one's absolute changes
!>
!> f2py refuses an empty array whose size it took from another. So each array that may be empty has a size of its own,
!> such as q and q2, even where they are always equal.
module annealing_api
   use, intrinsic :: iso_c_binding, only: c_double, c_float, c_int, c_int8_t, c_int64_t
   implicit none(type, external)
   private
   public :: histogram_tries, scatter_tries, starting_image, image_tries, match_pairs, add_ellipsoids

contains

   !> Smooth the probabilities of n values, with q quantiles. The arrays are those of histogram_t.
   subroutine histogram_tries(n, q, q2, ns, values, half_width, target_mean, target_variance, quantile_ends, &
                              quantile_probabilities, probabilities, residuals, &
                              tries, probing, rules, weights, course, state, sums, misfits, changes)
      use annealing, only: advance
      use smooth_histogram, only: histogram_t
      !f2py threadsafe
      !f2py intent(hide) n, q, q2, ns
      integer(c_int), intent(in) :: n, q, q2, ns, half_width, tries, probing
      real(c_double), intent(in), target :: values(n), quantile_probabilities(q2)
      integer(c_int), intent(in), target :: quantile_ends(q)
      real(c_double), intent(in) :: target_mean, target_variance, rules(7), weights(4)
      real(c_double), intent(inout), target :: probabilities(n), residuals(n)
      real(c_double), intent(inout) :: course(7), sums(ns)
      integer(c_int64_t), intent(inout) :: state(4)
      real(c_double), intent(out) :: misfits(4), changes(4)
      type(histogram_t) :: problem

      problem = histogram_t(values=values, probabilities=probabilities, residuals=residuals, quantile_ends=quantile_ends, &
                            quantile_probabilities=quantile_probabilities, half_width=half_width, &
                            target_mean=target_mean, target_variance=target_variance)
      call advance(problem, tries, probing /= 0, rules, weights, course, state, sums, misfits, changes)
   end subroutine histogram_tries

   !> Smooth an nx by ny table with kx by ky classes, nc free cells and a window of nw. The arrays are those of scatter_t.
   subroutine scatter_tries(nx, ny, kx, ky, nc, nw, x, y, x_class, y_class, cells, window, target_correlation, &
                            probabilities, residuals, x_excess, y_excess, class_excess, &
                            tries, probing, rules, weights, course, state, sums, misfits, changes)
      use annealing, only: advance
      use smooth_scatter, only: scatter_t
      !f2py threadsafe
      !f2py intent(hide) nx, ny, kx, ky, nc, nw
      integer(c_int), intent(in) :: nx, ny, kx, ky, nc, nw, tries, probing
      real(c_double), intent(in), target :: x(nx), y(ny)
      integer(c_int), intent(in), target :: x_class(nx), y_class(ny), cells(2, nc), window(2, nw)
      real(c_double), intent(in) :: target_correlation, rules(7), weights(4)
      real(c_double), intent(inout), target :: probabilities(nx, ny), residuals(nx, ny)
      real(c_double), intent(inout), target :: x_excess(nx), y_excess(ny), class_excess(kx, ky)
      real(c_double), intent(inout) :: course(7), sums(9)
      integer(c_int64_t), intent(inout) :: state(4)
      real(c_double), intent(out) :: misfits(4), changes(4)
      type(scatter_t) :: problem

      problem = scatter_t(x=x, y=y, probabilities=probabilities, residuals=residuals, x_excess=x_excess, y_excess=y_excess, &
                          class_excess=class_excess, x_class=x_class, y_class=y_class, cells=cells, window=window, &
                          target_correlation=target_correlation)
      call advance(problem, tries, probing /= 0, rules, weights, course, state, sums, misfits, changes)
   end subroutine scatter_tries

   !> Fill the nf free nodes among n from pools of nv values in all, and make so many exchanges. See pools_t.
   subroutine starting_image(nv, np, nf, n, pool_values, cumulative, starts, free, pool, exchanges, state, values)
      use annealed_grid, only: pools_t, fill_nodes
      !f2py threadsafe
      !f2py intent(hide) nv, np, nf, n
      integer(c_int), intent(in) :: nv, np, nf, n, exchanges
      real(c_double), intent(in), target :: pool_values(nv), cumulative(nv)
      integer(c_int), intent(in), target :: starts(np), free(nf), pool(nf)
      integer(c_int64_t), intent(inout) :: state(4)
      real(c_double), intent(inout) :: values(n)

      call fill_nodes(pools_t(pool_values, cumulative, starts, free, pool), exchanges, state, values)
   end subroutine starting_image

   !> Anneal an image of n nodes. The arrays are those of pools_t and image_t.
   !>
   !> There are q quantiles, nl lags, nt thresholds, m supports, and nk primary limits in each of nj secondary classes.
   subroutine image_tries(nv, np, nf, n, q, q2, nl, nl2, nl3, nl4, nt, nt2, m, m2, m3, nk, nj, nc, ns, &
                          pool_values, cumulative, starts, free, pool, &
                          cells, values, quantiles, probabilities, per_node, lags, per_pair, variogram, thresholds, &
                          indicator_variograms, means, secondary, secondary_class, class_limits, class_targets, &
                          per_support, centre, target_correlation, &
                          tries, probing, rules, weights, course, state, sums, misfits, changes)
      use annealing, only: advance
      use annealed_grid, only: pools_t, image_t
      !f2py threadsafe
      !f2py intent(hide) nv, np, nf, n, q, q2, nl, nl2, nl3, nl4, nt, nt2, m, m2, m3, nk, nj, nc, ns
      integer(c_int), intent(in) :: nv, np, nf, n, q, q2, nl, nl2, nl3, nl4, nt, nt2, m, m2, m3, nk, nj, nc, ns
      integer(c_int), intent(in) :: cells(3), tries, probing
      real(c_double), intent(in), target :: pool_values(nv), cumulative(nv), quantiles(q), probabilities(q2)
      integer(c_int), intent(in), target :: starts(np), free(nf), pool(nf), lags(3, nl), secondary_class(m3)
      real(c_double), intent(in), target :: per_pair(nl2), variogram(nl3), thresholds(nt), indicator_variograms(nl4, nt2)
      real(c_double), intent(in), target :: secondary(m2), class_limits(nk, nj), class_targets(nc)
      real(c_double), intent(in) :: per_node, per_support, centre, target_correlation, rules(7), weights(5)
      real(c_double), intent(inout), target :: values(n), means(m)
      real(c_double), intent(inout) :: course(7), sums(ns)
      integer(c_int64_t), intent(inout) :: state(4)
      real(c_double), intent(out) :: misfits(5), changes(5)
      type(image_t) :: problem

      problem = image_t(pools=pools_t(pool_values, cumulative, starts, free, pool), cells=cells, values=values, &
                        quantiles=quantiles, probabilities=probabilities, thresholds=thresholds, per_node=per_node, &
                        lags=lags, per_pair=per_pair, variogram=variogram, indicator_variograms=indicator_variograms, &
                        means=means, secondary=secondary, secondary_class=secondary_class, class_limits=class_limits, &
                        class_targets=class_targets, per_support=per_support, centre=centre, &
                        target_correlation=target_correlation)
      call advance(problem, tries, probing /= 0, rules, weights, course, state, sums, misfits, changes)
   end subroutine image_tries

   !> Go on with a sweep over n nodes of k categories, with nl lags. The arguments are those of visit_nodes.
   subroutine match_pairs(n, k, nl, cells, lags, weights, visits, position, image, excess, changed)
      use pair_counts, only: visit_nodes
      !f2py threadsafe
      !f2py intent(hide) n, k, nl
      integer(c_int), intent(in) :: n, k, nl, cells(3), lags(3, nl), visits
      real(c_double), intent(in) :: weights(nl)
      integer(c_int64_t), intent(inout) :: position(1)
      integer(c_int), intent(inout) :: image(n)
      real(c_double), intent(inout) :: excess(k, k, nl)
      integer(c_int), intent(out) :: changed

      call visit_nodes(cells, lags, weights, visits, position(1), image, excess, changed)
   end subroutine match_pairs

   !> Add up to m ellipsoids of k shapes to an image, until the `wanted` number of its nodes is covered.
   !>
   !>   shapes, centres              the shape of each ellipsoid, and the indices of its centre
   !>   reaches, axes, squared_radii for each shape, as in mark_ellipsoid
   !>   before, covered (out)        the number of nodes that are 1, before and after
   !>   used (out)                   the number of ellipsoids that were added
   subroutine add_ellipsoids(m, k, nx, ny, nz, shapes, centres, reaches, axes, squared_radii, spacing, wanted, before, &
                             image, covered, used)
      use ellipsoids, only: mark_ellipsoid
      !f2py threadsafe
      !f2py intent(hide) m, k, nx, ny, nz
      integer(c_int), intent(in) :: m, k, nx, ny, nz, shapes(m), centres(3, m), reaches(3, k), wanted, before
      real(c_double), intent(in) :: axes(3, 3, k)
      real(c_float), intent(in) :: squared_radii(k), spacing(3)
      integer(c_int8_t), intent(inout) :: image(nx, ny, nz)
      integer(c_int), intent(out) :: covered, used
      integer :: s

      covered = before
      used = 0
      do while (covered < wanted .and. used < m)
         used = used + 1
         s = shapes(used)
         call mark_ellipsoid(centres(:, used), reaches(:, s), axes(:, :, s), squared_radii(s), spacing, image, covered)
      end do
   end subroutine add_ellipsoids

end module annealing_api
