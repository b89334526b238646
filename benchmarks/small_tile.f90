! Prints the seconds that an ordinary step of t, u and v takes on a 24 x 24 x 50 tile.
program small_tile
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm_self, mpi_finalize, mpi_init, mpi_wtime
  use ampt, only: ampt_field, ampt_finalize, ampt_grid, ampt_init, ampt_perturber, ampt_step
  implicit none

  integer, parameter :: n = 24, nz = 50, halo = 3, steps = 5000
  real(real64), parameter :: dx = 2200, dt = 20
  real(real64), allocatable, target :: state(:, :, :, :), tendency(:, :, :, :)
  type(ampt_perturber) :: pert
  real(real64) :: started
  integer :: k, step

  call mpi_init()
  allocate (state(1 - halo:n + halo, 1 - halo:n + halo, nz, 3), source=280.0_real64)
  allocate (tendency(1 - halo:n + halo, 1 - halo:n + halo, nz, 3), source=1e-4_real64)
  call ampt_init(pert, "INPUT_AMPT", &
    ampt_grid(nx=n, ny=n, dx=dx, dy=dx, levels=[(400.0_real64 * k, k = 1, nz)], &
    x_first=1, x_last=n, y_first=1, y_last=n), &
    comm=mpi_comm_self%mpi_val, member=1, start_date="2014020100")
  started = 0
  do step = 0, steps
    call ampt_step(pert, 0.0_real64, dt, [ &
      ampt_field("t", state(1:n, 1:n, :, 1)), ampt_field("t_tend", tendency(1:n, 1:n, :, 1)), &
      ampt_field("u", state(1:n, 1:n, :, 2)), ampt_field("u_tend", tendency(1:n, 1:n, :, 2)), &
      ampt_field("v", state(1:n, 1:n, :, 3)), ampt_field("v_tend", tendency(1:n, 1:n, :, 3))])
    if (step == 0) started = mpi_wtime()
  end do
  print *, (mpi_wtime() - started) / steps
  call ampt_finalize(pert)
  call mpi_finalize()
end program small_tile
