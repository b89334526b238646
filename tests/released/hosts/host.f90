! A host of release 0.1.0 that uses every call and keyword, and each kind of array. Frozen.
program host
  use, intrinsic :: iso_c_binding, only: c_bool
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_field, ampt_finalize, ampt_get, ampt_grid, ampt_init, ampt_perturber, &
    ampt_save, ampt_step
  implicit none

  integer, parameter :: nx = 12, ny = 10, nz = 2
  real(real64), parameter :: levels(nz) = [100, 900], soil(nz) = [0.1_real64, 0.3_real64]
  real(real32), parameter :: levels32(nz) = [100, 900], soil32(nz) = [0.1, 0.3]
  real(real64), target :: u(nx + 1, nz, ny), w_so(nx, ny, nz), wilting(nx, ny), capacity(nx, ny)
  real(real32), target :: tendency(nx, ny, nz), pattern(nx, ny, nz), land_real(nx, ny)
  integer(int32), target :: land32(nx, ny)
  integer(int64), target :: land64(nx, ny)
  logical, target :: land(nx, ny)
  logical(c_bool), target :: land8(nx, ny)
  type(ampt_perturber) :: pert
  type(ampt_grid) :: grid, others(4)
  type(ampt_field) :: fields(6)
  character(500) :: message
  integer :: i, j, k, comm, stat(5)

  call mpi_init()
  comm = mpi_comm_world%mpi_val
  u = 0
  wilting = 0.1_real64
  capacity = 0.3_real64
  do concurrent (i=1:nx, j=1:ny, k=1:nz)
    w_so(i, j, k) = 0.2_real64 * soil(k)
    tendency(i, j, k) = 1e-7 * (i + j + k - 2)
    land32(i, j) = merge(1, 0, i > 3)
  end do
  land64 = land32
  land_real = real(land32, real32)
  land = land32 == 1
  land8 = logical(land, c_bool)
  fields = [ampt_field(name="u", array=u, axes="xzy", stagger="x"), &
    ampt_field("u_tend", tendency), ampt_field("w_so", w_so, "xyz", " "), &
    ampt_field("w_so_tend", tendency), ampt_field("wilting_point", wilting), &
    ampt_field(name="field_capacity", array=capacity, axes="xy")]
  grid = ampt_grid(nx=nx, ny=ny, dx=12e3_real64, dy=11e3_real32, levels=levels, x_first=1, &
    x_last=nx, y_first=1, y_last=ny, soil_thickness=soil)

  call ampt_init(perturber=pert, settings_path="INPUT_AMPT", grid=grid, comm=comm, member=3, &
    start_date="2014020100", restart=" ", stat=stat(1), errmsg=message)
  call ampt_step(perturber=pert, time=0, dt=600_int64, fields=[fields, ampt_field("land", land)], &
    stat=stat(2), errmsg=message)
  call ampt_get(perturber=pert, field=ampt_field("u_pattern", pattern), stat=stat(3), &
    errmsg=message)
  call ampt_save(perturber=pert, path="r.nc", stat=stat(4), errmsg=message)
  call ampt_finalize(perturber=pert, stat=stat(5), errmsg=message)
  if (any(stat /= 0) .or. message /= "") error stop "a call by keywords failed"

  call ampt_init(pert, "INPUT_AMPT", grid, comm, 3, "2014020100", "r.nc", stat(1), message)
  call ampt_step(pert, 600.0, 600.0, [fields, ampt_field("land", land8)], stat(2), message)
  call ampt_step(pert, 1200.0_real64, 600, [fields, ampt_field("land", land32)])
  call ampt_step(pert, 1800_int64, 600.0_real64, [fields, ampt_field("land", land64)])
  call ampt_step(pert, 2400, 600, [fields, ampt_field("land", land_real)])
  call ampt_get(pert, ampt_field("u_pattern", pattern), stat(3), message)
  call ampt_save(pert, "r.nc", stat(4), message)
  call ampt_finalize(pert, stat(5), message)
  if (any(stat /= 0)) error stop "a call by position failed"
  print "(a, 4es17.8)", "values", u(nx + 1, 2, 5), u(3, 1, 8), w_so(9, 4, 2) - 0.06_real64, &
    pattern(4, 3, 2)

  others = [ampt_grid(nx, ny, 12000, 11000_int64, levels32, 1, nx, 1, ny, soil32), &
    ampt_grid(nx, ny, 12e3, 11e3, levels, soil_thickness=soil32), &
    ampt_grid(nx, ny, 12e3, 11e3, levels32, soil_thickness=soil), &
    ampt_grid(nx, ny, 12e3, 11e3, levels32, soil_thickness=soil32)]
  do i = 1, size(others)
    call ampt_init(pert, "INPUT_AMPT", others(i), comm, 3, "2014020100")
    call ampt_finalize(pert)
  end do
  call ampt_init(pert, "absent", ampt_grid(nx, ny, 1, 1, levels), comm, 3, "2014020100", &
    stat=stat(1), errmsg=message)
  print "(a, 2i2)", "refused", merge(1, 0, [stat(1) /= 0, message /= ""])
  call mpi_finalize()
end program host
