! Ten days of a small sea with a shelf and a coast. One perturber serves its 3-D and 2-D fields.
!   mpif90 $(ampt config --fflags) ocean.f90 $(ampt config --libs) -o ocean
!   mpirun -n 2 ./ocean
program ocean
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_field, ampt_finalize, ampt_grid, ampt_init, ampt_perturber, ampt_step
  implicit none

  integer, parameter :: nx = 60, ny = 40, nz = 5
  real(real64), parameter :: dx = 25e3, dt = 3600, day = 86400
  real(real64), parameter :: depths(nz) = [5, 25, 80, 200, 500]
  real(real64), allocatable, target, dimension(:, :, :) :: temp, temp_tend, salt, salt_tend
  real(real64), allocatable, target, dimension(:, :) :: skin, skin_tend
  logical, allocatable, target :: wet(:, :, :)
  type(ampt_perturber) :: pert
  integer :: rank, ranks, j0, j1, step, i, k

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  call mpi_comm_size(mpi_comm_world, ranks)
  j0 = ny * rank / ranks + 1
  j1 = ny * (rank + 1) / ranks
  allocate (temp(nx, j0:j1, nz), temp_tend(nx, j0:j1, nz), source=8.0_real64)
  allocate (salt(nx, j0:j1, nz), salt_tend(nx, j0:j1, nz), source=35.0_real64)
  allocate (skin(nx, j0:j1), skin_tend(nx, j0:j1), source=8.0_real64)
  allocate (wet(nx, j0:j1, nz))
  do concurrent (i=1:nx, k=1:nz)
    wet(i, :, k) = depths(k) < 20 * (i - 5)  ! land in the west, and a floor that slopes down
  end do

  call ampt_init(pert, "INPUT_AMPT", &
    ampt_grid(nx=nx, ny=ny, dx=dx, dy=dx, levels=-depths, &
    x_first=1, x_last=nx, y_first=j0, y_last=j1), &
    comm=mpi_comm_world%mpi_val, member=1, start_date="2014020100")
  do step = 0, 239
    ! The physics: the sea cools and freshens from above, and its skin follows the top level.
    do k = 1, nz
      temp_tend(:, :, k) = merge((4 - temp(:, :, k)) / (depths(k) * 6 * day), 0 * dt, wet(:, :, k))
      salt_tend(:, :, k) = merge((34 - salt(:, :, k)) / (depths(k) * 6 * day), 0 * dt, wet(:, :, k))
    end do
    skin_tend = merge((temp(:, :, 1) - 0.3_real64 - skin) / day, 0 * dt, wet(:, :, 1))
    temp = temp + dt * temp_tend
    salt = salt + dt * salt_tend
    skin = skin + dt * skin_tend
    call ampt_step(pert, step * dt, dt, [ &
      ampt_field("temp", temp), ampt_field("temp_tend", temp_tend), ampt_field("temp_mask", wet), &
      ampt_field("salt", salt), ampt_field("salt_tend", salt_tend), ampt_field("salt_mask", wet), &
      ampt_field("skin", skin), ampt_field("skin_tend", skin_tend), &
      ampt_field("skin_mask", wet(:, :, 1))])
  end do
  call ampt_finalize(pert)

  if (j0 == 1 .and. j1 >= 1) then
    print "(a, 3f20.14)", "on land:", temp(1, 1, 1), salt(1, 1, 1), skin(1, 1)
    print "(a, 3f20.14)", "at sea: ", temp(nx, 1, 1), salt(nx, 1, 1), skin(nx, 1)
  end if
  call mpi_finalize()
end program ocean
