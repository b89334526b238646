! Arrays are (nproma, level, block), and coordinates are components of an array of structures.
! Signalling NaNs fill the last block, and the first row of each block, which stands for a halo.
program like_icon
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  use mpi_f08, only: mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_columns, ampt_field, ampt_finalize, ampt_get, ampt_init, ampt_perturber, &
    ampt_save, ampt_step
  use column_files, only: dt, heights, layers, load, load_surface, nz, restart_step, steps, store, &
    thickness
  implicit none

  type :: place
    real(real32) :: lon, lat
  end type place

  integer, parameter :: nproma = 8
  integer(int32), volatile :: nan32 = int(z"7fa00001", int32)
  integer(int64), volatile :: nan64 = int(z"7ff4000000000001", int64)
  type(place), allocatable :: center(:, :)
  real(real32), allocatable :: area(:, :)
  real(real64), allocatable, target :: t(:, :, :), t_tend(:, :, :), pattern(:, :, :), drag(:, :)
  real(real64), allocatable, target :: t_so(:, :, :), t_so_tend(:, :, :), land(:, :, :)
  real(real64), allocatable, target :: mass(:, :, :)
  logical, allocatable :: owned(:, :)
  type(ampt_columns) :: columns
  type(ampt_perturber) :: pert
  integer :: n, blocks, step, jc, jb

  call mpi_init()
  n = size(load("area"))
  blocks = (n + nproma - 2) / (nproma - 1)
  allocate (owned(nproma, blocks), center(nproma, blocks), drag(nproma, blocks))
  do concurrent (jc = 1:nproma, jb = 1:blocks)
    owned(jc, jb) = jc > 1 .and. (jb - 1) * (nproma - 1) + jc - 1 <= n
  end do
  center%lon = unpack(real(load_surface("lon"), real32), owned, transfer(nan32, 1.0_real32))
  center%lat = unpack(real(load_surface("lat"), real32), owned, transfer(nan32, 1.0_real32))
  area = unpack(real(load_surface("area"), real32), owned, transfer(nan32, 1.0_real32))
  t = blocked("t")
  t_tend = t
  pattern = t
  mass = t
  t_so = blocked("t_so")
  t_so_tend = blocked("t_so_tend")
  land = blocked("land")

  columns = ampt_columns(heights, area=area, lon=center%lon, lat=center%lat, owned=owned, &
    soil_thickness=thickness)
  deallocate (center, area)
  call ampt_init(pert, "INPUT_AMPT", columns, mpi_comm_world%mpi_val, 2, "2014020100")
  do step = 0, steps - 1
    if (step == restart_step) then
      call ampt_save(pert, "restart.nc")
      call ampt_finalize(pert)
      call ampt_init(pert, "INPUT_AMPT", columns, mpi_comm_world%mpi_val, 2, "2014020100", &
        "restart.nc")
    end if
    do jb = 1, blocks
      jc = 1 + count(owned(:, jb))
      t_tend(2:jc, :, jb) = (270 - t(2:jc, :, jb)) / 16384
      t(2:jc, :, jb) = t(2:jc, :, jb) + dt * t_tend(2:jc, :, jb)
    end do
    call ampt_step(pert, step * dt, dt, [ampt_field("t", t, axes="xzy"), &
      ampt_field("t_tend", t_tend, axes="xzy"), ampt_field("t_so", t_so, axes="xzy"), &
      ampt_field("t_so_tend", t_so_tend, axes="xzy"), ampt_field("land", land(:, 1, :)), &
      ampt_field("layer_mass", mass, axes="xzy")])
  end do
  call ampt_get(pert, ampt_field("t_pattern", pattern, axes="xzy"))
  call ampt_get(pert, ampt_field("drag_pattern", drag))
  call ampt_finalize(pert)

  call hand_back("t", t, nz, nan64)
  call hand_back("t_so", t_so, layers, nan64)
  call hand_back("t_pattern", pattern, nz, 0_int64)
  call store("drag_pattern", pack(drag, owned))
  call mpi_finalize()

contains

  function blocked(name) result(array)
    character(*), intent(in) :: name
    real(real64), allocatable :: array(:, :, :), values(:, :)
    integer :: k

    allocate (values, source=load(name))
    allocate (array(nproma, size(values, 2), blocks))
    do k = 1, size(values, 2)
      array(:, k, :) = unpack(values(:, k), owned, transfer(nan64, 1.0_real64))
    end do
  end function blocked

  subroutine hand_back(name, array, depth, padding)
    character(*), intent(in) :: name
    real(real64), intent(in) :: array(:, :, :)
    integer, intent(in) :: depth
    integer(int64), intent(in) :: padding
    integer :: k

    do k = 1, depth
      if (any(transfer(pack(array(:, k, :), .not. owned), [padding]) /= padding)) then
        error stop "the padding has changed"
      end if
    end do
    call store(name, [(pack(array(:, k, :), owned), k=1, depth)])
  end subroutine hand_back

end program like_icon
