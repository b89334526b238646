! (k, j, i), upward, pointers with indices from 0, an integer land mask, and plain `real`, which
! -fdefault-real-8 makes real64.
program like_palm
  use mpi, only: mpi_comm_rank, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, ampt_perturber, &
    ampt_step
  use case_files, only: air_names, i0, i1, j0, j1, layers, load, nx, ny, nz, read_tile, &
    soil_names, steps, store
  implicit none

  type :: variable
    real, pointer, contiguous :: values(:, :, :) => null()
  end type variable

  type(variable) :: air(size(air_names)), soil(size(soil_names))
  real, allocatable, target :: surface(:, :, :)
  integer, allocatable, target :: land(:, :)
  type(ampt_perturber) :: pert
  integer :: rank, ierror, nxl, nxr, nys, nyn, n, step

  call mpi_init(ierror)
  call mpi_comm_rank(mpi_comm_world, rank, ierror)
  call read_tile(rank)
  nxl = i0 - 1
  nxr = i1 - 1
  nys = j0 - 1
  nyn = j1 - 1
  do n = 1, size(air)
    allocate (air(n)%values(0:nz + 1, nys - 3:nyn + 3, nxl - 3:nxr + 3))
    air(n)%values(nz:1:-1, nys:nyn, nxl:nxr) = reversed(load(air_names(n), i1, j1))
  end do
  do n = 1, size(soil)
    allocate (soil(n)%values(0:layers - 1, nys:nyn, nxl:nxr))
    soil(n)%values = reversed(load(soil_names(n), i1, j1))
  end do
  surface = reversed(load("surface", i1, j1))
  land = merge(1, 0, surface(1, :, :) >= 0.5)

  call ampt_init(pert, "INPUT_AMPT", ampt_grid(nx, ny, 7000.0, 9000.0, &
    [10.0, 500.0, 2000.0, 5000.0, 9000.0], i0, i1, j0, j1, [0.125, 0.25, 0.5]), &
    comm=mpi_comm_world, member=3, start_date="2014-02-01T00:00:00Z")
  do step = 0, steps - 1
    call ampt_step(pert, step * 500.0, 500.0, [ &
      (ampt_field(air_names(n), air(n)%values(1:nz, nys:nyn, nxl:nxr), "zyx"), n=1, size(air)), &
      (ampt_field(soil_names(n), soil(n)%values, "zyx"), n=1, size(soil)), &
      ampt_field("land", land, "yx"), ampt_field("wilting_point", surface(2, :, :), "yx"), &
      ampt_field("field_capacity", surface(3, :, :), "zyx")])
  end do

  do n = 1, size(air)
    call store(air_names(n), reversed(air(n)%values(nz:1:-1, nys:nyn, nxl:nxr)))
  end do
  do n = 1, size(soil)
    call store(soil_names(n), reversed(soil(n)%values))
  end do
  call ampt_get(pert, ampt_field("t_pattern", air(1)%values(1:nz, nys:nyn, nxl:nxr), "zyx"))
  call store("t_pattern", reversed(air(1)%values(nz:1:-1, nys:nyn, nxl:nxr)))
  call ampt_finalize(pert)
  call mpi_finalize(ierror)

contains

  function reversed(a)
    real, intent(in) :: a(:, :, :)
    real :: reversed(size(a, 3), size(a, 2), size(a, 1))

    reversed = reshape(a, shape(reversed), order=[3, 2, 1])
  end function reversed

end program like_palm
