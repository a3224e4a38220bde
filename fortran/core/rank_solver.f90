!> The rank-revealing solver for a kriging system that is singular, nearly so, or indefinite.
!>
!> The drift conditions are met exactly, or found impossible. In the space that they leave free,
!> a column-pivoted QR reveals the directions that the data really span, and the weights are the
!> smallest that solve the system there. Coincident data thus share their weight equally.
module rank_solver
   use kinds, only: dp
   implicit none(type, external)
   private
   public :: solve_by_rank, singular_pivot, doubtful_pivot, wild_weights

   !> Below this share of the sill, a datum adds nothing to the others.
   real(dp), parameter :: singular_pivot = 1.0e-6_dp
   !> Below this share it is also left out if the absolute weights sum to more than wild_weights.
   real(dp), parameter :: doubtful_pivot = 1.0e-4_dp, wild_weights = 10.0_dp
   !> Below this share of its length, a drift function adds nothing to the others.
   real(dp), parameter :: dependent_drift = 1.0e-7_dp

contains

   !> Solve one kriging system. All variables must be scaled to like sizes.
   !>
   !>   matrix           the covariances among the data
   !>   f                (datum, function): the drift functions at the data
   !>   c                (datum, right-hand side): the covariances with the target
   !>   f0               (function, right-hand side): the drift functions on the target
   !>   w                (out) the weights, shaped like c
   !>   feasible         (out) false for a right-hand side whose drift conditions cannot be met
   !>   truncated        (out) whether any direction of the data was dropped
   !>   redundant_drift  (out) whether the drift functions depend on each other
   pure subroutine solve_by_rank(matrix, f, c, f0, w, feasible, truncated, redundant_drift)
      real(dp), intent(in) :: matrix(:, :), f(:, :), c(:, :), f0(:, :)
      real(dp), intent(out) :: w(:, :)
      logical, intent(out) :: feasible(:), truncated, redundant_drift
      real(dp), allocatable :: drift(:, :)            ! an orthonormal basis of the drift functions
      real(dp), allocatable :: fixed(:, :)            ! the smallest weights that meet the drift conditions
      real(dp), allocatable :: free(:, :)             ! the matrix, projected on the space that they leave free
      real(dp), allocatable :: basis(:, :), norms(:)  ! the directions that it spans, strongest first
      real(dp), allocatable :: reduced(:, :), reduced_rhs(:, :), y(:, :)  ! the system in that basis, and its solution
      real(dp) :: size_of_matrix, tolerance
      integer :: rank, last_rank

      call meet_drift(f, f0, drift, fixed, feasible)
      redundant_drift = size(drift, 2) < size(f, 2)
      free = matrix - matmul(drift, matmul(transpose(drift), matrix))
      free = free - matmul(matmul(free, drift), transpose(drift))
      size_of_matrix = maxval(abs(matrix))
      call pivoted_basis(free, singular_pivot*size_of_matrix, size(f, 1) - size(drift, 2), basis, norms)
      basis = basis - matmul(drift, matmul(transpose(drift), basis))
      reduced_rhs = matmul(transpose(basis), c - matmul(matrix, fixed))
      reduced = matmul(transpose(basis), matmul(free, basis))

      ! While the weights are wild, the weakest directions are dropped, by a tolerance that grows tenfold.
      tolerance = singular_pivot
      last_rank = -1
      do
         rank = count(norms > tolerance*size_of_matrix)
         if (rank /= last_rank) then
            y = solution(reduced(:rank, :rank), reduced_rhs(:rank, :))
            w = fixed + matmul(basis(:, :rank), y)
            if (all(sum(abs(w), dim=1) <= wild_weights)) exit
         end if
         last_rank = rank
         tolerance = 10.0_dp*tolerance
         if (tolerance > 2.0_dp*doubtful_pivot) exit
      end do
      truncated = rank < size(f, 1) - size(drift, 2)
   end subroutine solve_by_rank

   !> Find an orthonormal basis of the drift functions, and the smallest weights that reproduce f0.
   pure subroutine meet_drift(f, f0, basis, w, feasible)
      real(dp), intent(in) :: f(:, :), f0(:, :)
      real(dp), allocatable, intent(out) :: basis(:, :), w(:, :)
      logical, intent(out) :: feasible(:)
      real(dp), allocatable :: unit(:, :), wanted(:, :), norms(:)
      real(dp) :: length
      integer, allocatable :: chosen(:)
      integer :: l, t

      allocate (unit, source=f)
      allocate (wanted, source=f0)
      do l = 1, size(f, 2)
         length = norm2(f(:, l))
         if (length == 0.0_dp) cycle
         unit(:, l) = f(:, l)/length
         wanted(l, :) = f0(l, :)/length
      end do
      call pivoted_basis(unit, dependent_drift, size(f, 1), basis, norms, chosen)
      w = matmul(basis, solution(matmul(transpose(unit(:, chosen)), basis), wanted(chosen, :)))
      do t = 1, size(f0, 2)
         feasible(t) = all(abs(matmul(w(:, t), unit) - wanted(:, t)) <= 10.0_dp*dependent_drift*norm2(w(:, t)))
      end do
   end subroutine meet_drift

   !> Find at most `most` orthonormal vectors that span the columns, by Gram-Schmidt with column pivoting.
   !> It stops when no column has a norm above `least` left. `norms` and `chosen` give each vector's norm and column.
   pure subroutine pivoted_basis(columns, least, most, basis, norms, chosen)
      real(dp), intent(in) :: columns(:, :), least
      integer, intent(in) :: most
      real(dp), allocatable, intent(out) :: basis(:, :), norms(:)
      integer, allocatable, intent(out), optional :: chosen(:)
      real(dp), allocatable :: left(:, :)
      real(dp) :: q(size(columns, 1), size(columns, 2)), length(size(columns, 2)), kept(size(columns, 2))
      integer :: order(size(columns, 2)), rank, j, best

      allocate (left, source=columns)
      length = sum(left**2, dim=1)
      rank = 0
      do while (rank < min(most, size(columns, 2)))
         best = maxloc(length, dim=1)
         if (.not. sqrt(length(best)) > least) exit
         rank = rank + 1
         order(rank) = best
         kept(rank) = sqrt(length(best))
         q(:, rank) = left(:, best)/kept(rank)
         length(best) = 0.0_dp
         do j = 1, size(columns, 2)
            if (length(j) == 0.0_dp) cycle
            left(:, j) = left(:, j) - inner_product(q(:, rank), left(:, j))*q(:, rank)
            length(j) = inner_product(left(:, j), left(:, j))
         end do
      end do
      basis = q(:, :rank)
      norms = kept(:rank)
      if (present(chosen)) chosen = order(:rank)
   end subroutine pivoted_basis

   !> A dot product that vectorises. The order of its sum depends only on the length of the vectors.
   pure real(dp) function inner_product(a, b)
      real(dp), intent(in), contiguous :: a(:), b(:)
      integer :: i
      inner_product = 0.0_dp
      !$omp simd reduction(+:inner_product)
      do i = 1, size(a)
         inner_product = inner_product + a(i)*b(i)
      end do
   end function inner_product

   !> The solution of a square system, by Gaussian elimination with partial pivoting.
   !> The augmented matrix is held transposed, so that its rows are contiguous.
   pure function solution(matrix, right_hand_sides) result(x)
      real(dp), intent(in) :: matrix(:, :), right_hand_sides(:, :)
      real(dp) :: x(size(right_hand_sides, 1), size(right_hand_sides, 2))
      real(dp) :: rows(size(matrix, 1) + size(right_hand_sides, 2), size(matrix, 1)), row(size(rows, 1))
      integer :: n, i, j, best

      n = size(matrix, 1)
      rows(:n, :) = transpose(matrix)
      rows(n + 1:, :) = transpose(right_hand_sides)
      do j = 1, n
         best = j - 1 + max(1, maxloc(abs(rows(j, j:)), dim=1))
         row = rows(:, best)/rows(j, best)
         rows(:, best) = rows(:, j)
         rows(:, j) = row
         do i = j + 1, n
            rows(j + 1:, i) = rows(j + 1:, i) - rows(j, i)*row(j + 1:)
         end do
      end do
      do j = n, 1, -1
         do i = 1, size(right_hand_sides, 2)
            x(j, i) = rows(n + i, j) - dot_product(rows(j + 1:n, j), x(j + 1:, i))
         end do
      end do
   end function solution

end module rank_solver
