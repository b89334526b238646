! Prints what ampt_due and ampt_needs say before each step, for a perturber that steps and for one
! that only renews. The second forecast begins anew after ten steps, as after a digital filter.
program queries
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_due, ampt_field, ampt_finalize, ampt_grid, ampt_init, ampt_needs, &
    ampt_perturber, ampt_renew, ampt_step
  implicit none

  real(real64), parameter :: dt = 100, heights(2) = [10, 500]
  character(8), parameter :: names(6) = [character(8) :: "u", "U_Tend", "v_tend", "u_t", "v_", ""]
  real(real64), target :: u(8, 3, 2) = 0, v(8, 3, 2) = 0, tendency(8, 3, 2) = 1e-3_real64
  type(ampt_perturber) :: stepping, renewing
  integer :: rank, ranks, step, n, unit
  real(real64) :: time
  character(16) :: path

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  call mpi_comm_size(mpi_comm_world, ranks)
  write (path, "(a, i0)") "answers.", rank
  open (newunit=unit, file=path, action="write")
  call start(stepping, 1)
  call start(renewing, 2)
  do step = -10, 39
    time = dt * merge(step + 10, step, step < 0)
    write (unit, "(8l1)") ampt_due(stepping, time), ampt_due(renewing, time), &
      (ampt_needs(stepping, time, names(n)), n=1, size(names))
    call ampt_step(stepping, time, dt, [ampt_field("u", u), ampt_field("v", v), &
      ampt_field("u_tend", tendency), ampt_field("v_tend", tendency)])
    if (ampt_due(renewing, time)) call ampt_renew(renewing, time, dt, &
      [ampt_field("u_tend", tendency), ampt_field("v_tend", tendency)])
  end do
  call ampt_finalize(stepping)
  call ampt_finalize(renewing)
  if (.not. ampt_due(stepping, time)) error stop "a finalized perturber must lead to the error"
  close (unit)
  call mpi_finalize()

contains

  subroutine start(pert, member)
    type(ampt_perturber), intent(inout) :: pert
    integer, intent(in) :: member

    call ampt_init(pert, "INPUT_AMPT", ampt_grid(nx=8, ny=3 * ranks, dx=2e4, dy=2e4, &
      levels=heights, y_first=3 * rank + 1, y_last=3 * rank + 3), mpi_comm_world%mpi_val, member, &
      "2014020100")
  end subroutine start

end program queries
