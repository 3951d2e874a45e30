! The endogenous grid method for CRRA utility, as a solver for `asymlin test`.
!
!     asymlin example --solver fortran > solver.f90
!     gfortran -O2 solver.f90 -o solver
!     asymlin test -- ./solver
!
! It reads problem.txt in the folder that is its last argument, and writes policy.csv there.
program solver
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
  integer, parameter :: points = 401
  character(len=4096) :: folder
  integer :: file, status, version, n, nodes, horizon, steps, limits, asked
  integer :: step, age, t, i, j, k, m
  real(dp) :: gam, grid(points), next_cash, next_cons
  real(dp), allocatable :: P(:,:,:), weights(:,:), beta(:,:,:,:), R(:,:,:,:), Y(:,:,:,:)
  real(dp), allocatable :: borrowing_limit(:,:), wealth(:), limit(:), next_limit(:)
  real(dp), allocatable, dimension(:,:) :: savings, cash, cons, previous, expected

  call get_command_argument(command_argument_count(), folder)
  open (newunit=file, file=trim(folder)//'/problem.txt', status='old', action='read')
  ! A horizon of -1 is infinite. `steps` and `limits` are the lengths of the age axes.
  read (file, *, iostat=status) version, n, nodes, horizon, steps, limits, asked, gam
  if (status /= 0 .or. version /= 1) stop 77  ! declines a model that is not plain CRRA
  ! The last index runs fastest in the file and the first in Fortran, so the axes are reversed:
  ! beta(the shock, the next state, today's state, age).
  allocate (P(n, n, steps), weights(nodes, steps), borrowing_limit(n, limits), wealth(asked))
  allocate (beta(nodes, n, n, steps), R(nodes, n, n, steps), Y(nodes, n, n, steps))
  read (file, *) P, weights, beta, R, Y, borrowing_limit, wealth
  close (file)

  ! Savings above the borrowing limit. The grid reaches far beyond the wealth that is asked for.
  grid = [0.0_dp, (10**(-6 + 10.0_dp * m / (points - 2)), m=0, points - 2)] * wealth(asked)
  ! In the last period everything is consumed. For an infinite horizon that is the first guess.
  limit = borrowing_limit(:, limits)
  cons = spread(grid, 2, n)
  cash = cons - spread(limit, 1, points)

  do step = 1, merge(100000, horizon, horizon < 0)
    age = max(horizon - step, 0)
    t = min(age + 1, steps)
    next_limit = limit
    limit = borrowing_limit(:, min(age + 1, limits))
    savings = spread(grid, 2, n) - spread(limit, 1, points)
    expected = 0 * savings
    do i = 1, n
      do j = 1, n
        do k = 1, nodes
          do m = 1, points
            next_cash = R(k, j, i, t) * savings(m, i) + Y(k, j, i, t)
            next_cons = policy(next_cash, cash(:, j), cons(:, j), next_limit(j))
            expected(m, i) = expected(m, i) + P(j, i, t) * weights(k, t) * beta(k, j, i, t) &
                             * R(k, j, i, t) * max(next_cons, 1e-12_dp)**(-gam)
          end do
        end do
      end do
    end do
    previous = cons
    cons = expected**(-1 / gam)  ! the Euler equation
    cash = savings + cons  ! the budget
    ! A small step can hide a large error, so the test is much tighter than the 1% needed.
    if (horizon < 0 .and. all(abs(cons - previous) <= 1e-6_dp * cons)) exit
  end do

  ! For a finite horizon this is age 0. A column `age` would have the other ages checked too.
  open (newunit=file, file=trim(folder)//'/policy.csv', status='replace', action='write')
  write (file, '(a)') 'state,wealth,consumption'
  do i = 1, n
    do m = 1, asked
      write (file, '(i0, 2(",", g0))') i, wealth(m), &
        policy(wealth(m), cash(:, i), cons(:, i), limit(i))
    end do
  end do
  close (file)

contains

  ! Consumption at wealth a from the points (x, c), with a straight line beyond the grid. Below
  ! the first point the borrowing limit b binds.
  pure real(dp) function policy(a, x, c, b)
    real(dp), intent(in) :: a, x(:), c(:), b
    integer :: low, high, middle
    low = 1
    high = size(x)
    do while (high - low > 1)
      middle = (low + high) / 2
      if (a < x(middle)) then
        high = middle
      else
        low = middle
      end if
    end do
    policy = min(c(low) + (c(high) - c(low)) / (x(high) - x(low)) * (a - x(low)), a + b)
  end function policy

end program solver
