! Perturbs the temperature of a model whose arrays are (nproma, level, block), as ICON's are.
!   mpif90 $(ampt config --fflags) blocked.f90 $(ampt config --libs) -o blocked
!   mpirun -n 2 ./blocked
program blocked
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_columns, ampt_field, ampt_finalize, ampt_init, ampt_perturber, ampt_step
  implicit none

  integer, parameter :: row = 60, cells = row * 40, nproma = 32, nz = 4
  real(real64), parameter :: dt = 60, heights(nz) = [10, 500, 1500, 3000]
  real(real64), parameter :: spacing = 0.0625_real64, metres_per_degree = 111199
  real(real64), allocatable, target :: t(:, :, :), t_tend(:, :, :)
  real(real64), allocatable :: lon(:, :), lat(:, :), area(:, :)
  logical, allocatable :: owned(:, :)
  type(ampt_perturber) :: pert
  integer :: rank, ranks, first, last, blocks, cell, jc, jb, step

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  call mpi_comm_size(mpi_comm_world, ranks)
  first = cells * rank / ranks
  last = cells * (rank + 1) / ranks - 1
  blocks = (last - first + nproma) / nproma
  allocate (lon(nproma, blocks), lat(nproma, blocks), area(nproma, blocks), owned(nproma, blocks))
  allocate (t(nproma, nz, blocks), t_tend(nproma, nz, blocks), source=280.0_real64)

  ! A real model reads these from its grid file. The last block is only partly filled.
  do jb = 1, blocks
    do jc = 1, nproma
      cell = first + (jb - 1) * nproma + jc - 1
      owned(jc, jb) = cell <= last
      lon(jc, jb) = 30 + spacing * mod(cell, row)
      lat(jc, jb) = spacing * (cell / row)
      area(jc, jb) = (spacing * metres_per_degree)**2  ! near the equator
    end do
  end do

  call ampt_init(pert, "INPUT_AMPT", &
    ampt_columns(heights, area=area, lon=lon, lat=lat, owned=owned), &
    comm=mpi_comm_world%mpi_val, member=1, start_date="2014020100")
  do step = 0, 59
    do jb = 1, blocks  ! the physics: cooling towards 270 K
      t_tend(:, :, jb) = (270 - t(:, :, jb)) / 86400
      t(:, :, jb) = t(:, :, jb) + dt * t_tend(:, :, jb)
    end do
    call ampt_step(pert, step * dt, dt, &
      [ampt_field("t", t, axes="xzy"), ampt_field("t_tend", t_tend, axes="xzy")])
  end do
  call ampt_finalize(pert)

  if (first == 0 .and. last >= 0) print "(a, f10.6, a)", "t in the corner: ", t(1, 1, 1), " K"
  call mpi_finalize()
end program blocked
