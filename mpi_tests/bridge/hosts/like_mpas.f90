! Arrays are (level, cell) in single precision, with the owned cells first and angles in radians.
program like_mpas
  use, intrinsic :: iso_fortran_env, only: int32, real32, real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_columns, ampt_field, ampt_finalize, ampt_get, ampt_init, ampt_perturber, &
    ampt_step
  use column_files, only: dt, heights, layers, load, load_surface, nz, steps, store, thickness
  implicit none

  integer, parameter :: halo = 5
  real(real64), parameter :: pi = acos(-1.0_real64)
  integer(int32), volatile :: nan = int(z"7fa00001", int32)
  real(real32), allocatable :: lon_cell(:), lat_cell(:), area_cell(:)
  real(real32), allocatable, target :: t(:, :), t_tend(:, :), t_so(:, :), t_so_tend(:, :)
  real(real64), allocatable, target :: pattern(:, :), surface(:, :)
  integer, allocatable, target :: land(:)
  logical, allocatable, target :: everywhere(:)
  type(ampt_perturber) :: pert
  integer :: n, step

  call mpi_init()
  allocate (area_cell, source=real(load_surface("area"), real32))
  allocate (lon_cell, source=real(load_surface("lon_radians"), real32))
  allocate (lat_cell, source=real(load_surface("lat_radians"), real32))
  allocate (land, source=nint(load_surface("land")))
  n = size(area_cell)
  allocate (t(nz, n + halo), t_tend(nz, n + halo), t_so(layers, n + halo), &
    t_so_tend(layers, n + halo), source=transfer(nan, 1.0_real32))
  allocate (pattern(n, nz), surface(3, n))
  allocate (everywhere(n), source=.true.)
  t(:, :n) = real(transpose(load("t")), real32)
  t_so(:, :n) = real(transpose(load("t_so")), real32)
  t_so_tend(:, :n) = real(transpose(load("t_so_tend")), real32)

  call ampt_init(pert, "INPUT_AMPT", ampt_columns(real(heights, real32), area=area_cell(1:n), &
    lon=lon_cell(1:n) * 180 / pi, lat=lat_cell(1:n) * 180 / pi, soil_thickness=thickness), &
    comm=mpi_comm_world%mpi_val, member=2, start_date="2014020100")
  do step = 0, steps - 1
    t_tend(:, :n) = (270 - t(:, :n)) / 16384
    t(:, :n) = t(:, :n) + dt * t_tend(:, :n)
    call ampt_step(pert, step * dt, dt, [ampt_field("t", t(:, :n), axes="zx"), &
      ampt_field("t_tend", t_tend(:, :n), axes="zx"), ampt_field("t_so", t_so(:, :n), axes="zx"), &
      ampt_field("t_so_tend", t_so_tend(:, :n), axes="zx"), ampt_field("land", land), &
      ampt_field("t_mask", everywhere)])
  end do
  call ampt_get(pert, ampt_field("t_pattern", pattern))
  call ampt_get(pert, ampt_field("drag_pattern", surface(2, n:1:-1)))
  call ampt_finalize(pert)

  if (any(transfer([t(:, n + 1:), t_so(:, n + 1:)], [nan]) /= nan)) error stop "the halo changed"
  call store("t", real([transpose(t(:, :n))], real64))
  call store("t_so", real([transpose(t_so(:, :n))], real64))
  call store("t_pattern", [pattern])
  call store("drag_pattern", surface(2, n:1:-1))
  call mpi_finalize()
end program like_mpas
