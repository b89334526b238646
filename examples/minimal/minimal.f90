! Perturbs the temperature of a column model for an hour, on any number of ranks.
!   mpif90 $(ampt config --fflags) minimal.f90 $(ampt config --libs) -o minimal
!   mpirun -n 2 ./minimal
program minimal
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_field, ampt_finalize, ampt_grid, ampt_init, ampt_perturber, ampt_step
  implicit none

  integer, parameter :: nx = 60, ny = 40, nz = 4, halo = 3
  real(real64), parameter :: dx = 7000, dt = 60, heights(nz) = [10, 500, 1500, 3000]
  real(real64), allocatable, target :: t(:, :, :), t_tend(:, :, :)
  type(ampt_perturber) :: pert
  integer :: rank, ranks, j0, j1, step

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  call mpi_comm_size(mpi_comm_world, ranks)
  j0 = ny * rank / ranks + 1
  j1 = ny * (rank + 1) / ranks
  allocate (t(nx, j0 - halo:j1 + halo, nz), source=280.0_real64)
  allocate (t_tend(nx, j0:j1, nz))

  call ampt_init(pert, "INPUT_AMPT", &
    ampt_grid(nx=nx, ny=ny, dx=dx, dy=dx, levels=heights, &
    x_first=1, x_last=nx, y_first=j0, y_last=j1), &
    comm=mpi_comm_world%mpi_val, member=1, start_date="2014020100")
  do step = 0, 59
    t_tend = (270 - t(:, j0:j1, :)) / 86400  ! the physics: cooling towards 270 K
    t(:, j0:j1, :) = t(:, j0:j1, :) + dt * t_tend
    call ampt_step(pert, step * dt, dt, &
      [ampt_field("t", t(:, j0:j1, :)), ampt_field("t_tend", t_tend)])
  end do
  call ampt_finalize(pert)

  if (j0 == 1 .and. j1 >= 1) print "(a, f10.6, a)", "t in the corner: ", t(1, 1, 1), " K"
  call mpi_finalize()
end program minimal
