! real64, (i, j, k, time level), downward, local indices with halos, a logical land mask.
program like_cosmo
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi, only: mpi_comm_rank, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, ampt_perturber, &
    ampt_save, ampt_step
  use case_files, only: air_names, i0, i1, j0, j1, layers, load, nx, ny, nz, read_tile, &
    restart_step, soil_names, steps, store
  implicit none

  integer, parameter :: halo = 3, is = halo + 1, js = halo + 1, nnew = 2
  real(real64), parameter :: dt = 500, untouched = -999
  real(real64), allocatable, target :: air(:, :, :, :, :), soil(:, :, :, :), limits(:, :, :)
  logical, allocatable, target :: llandmask(:, :)
  type(ampt_perturber) :: pert
  type(ampt_grid) :: grid
  integer :: rank, ierror, ie, je, n, step

  call mpi_init(ierror)
  call mpi_comm_rank(mpi_comm_world, rank, ierror)
  call read_tile(rank)
  ie = is + i1 - i0
  je = js + j1 - j0
  allocate (air(ie + halo, je + halo, nz, 2, size(air_names)), source=untouched)
  allocate (soil(ie + halo, je + halo, layers, size(soil_names)), source=untouched)
  do n = 1, size(air_names)
    air(is:ie, js:je, :, nnew, n) = load(air_names(n), i1, j1)
  end do
  do n = 1, size(soil_names)
    soil(is:ie, js:je, :, n) = load(soil_names(n), i1, j1)
  end do
  limits = load("surface", i1, j1)
  llandmask = limits(:, :, 1) >= 0.5_real64

  grid = ampt_grid(nx=nx, ny=ny, dx=7000.0_real64, dy=9000.0_real64, &
    levels=real([9000, 5000, 2000, 500, 10], real64), x_first=i0, x_last=i1, y_first=j0, &
    y_last=j1, soil_thickness=[0.125_real64, 0.25_real64, 0.5_real64])
  call ampt_init(pert, "INPUT_AMPT", grid, comm=mpi_comm_world, member=3, start_date="2014020100")
  do step = 0, steps - 1
    if (step == restart_step) then
      call ampt_save(pert, "restart.nc")
      call ampt_finalize(pert)
      call ampt_init(pert, "INPUT_AMPT", grid, mpi_comm_world, 3, "2014020100", "restart.nc")
    end if
    call ampt_step(pert, step * dt, dt, [ &
      (ampt_field(air_names(n), air(is:ie, js:je, :, nnew, n)), n=1, size(air_names)), &
      (ampt_field(soil_names(n), soil(is:ie, js:je, :, n)), n=1, size(soil_names)), &
      ampt_field("land", llandmask), ampt_field("wilting_point", limits(:, :, 2)), &
      ampt_field("field_capacity", limits(:, :, 3))])
  end do

  do n = 1, size(air_names)
    call store(air_names(n), air(is:ie, js:je, :, nnew, n))
  end do
  do n = 1, size(soil_names)
    call store(soil_names(n), soil(is:ie, js:je, :, n))
  end do
  call ampt_get(pert, ampt_field("t_pattern", air(is:ie, js:je, :, nnew, 1)))
  call store("t_pattern", air(is:ie, js:je, :, nnew, 1))
  call ampt_get(pert, ampt_field("qv_scaling", air(is:ie, js:je, :, nnew, 1)))
  call store("qv_scaling", air(is:ie, js:je, :, nnew, 1))
  call ampt_get(pert, ampt_field("sppt_pattern", limits(:, :, 1)))
  call store("sppt_pattern", limits(:, :, 1:1))
  call ampt_finalize(pert)

  air(is:ie, js:je, :, nnew, :) = untouched
  soil(is:ie, js:je, :, :) = untouched
  if (any(abs(air - untouched) > 0) .or. any(abs(soil - untouched) > 0)) then
    error stop "a halo or the other time level was changed"
  end if
  call mpi_finalize(ierror)
end program like_cosmo
