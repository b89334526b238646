! real32, (i, k, j), upward, global indices, staggered winds, volumetric soil water, a real land
! mask, and no array with `target`. Ranks share their u faces, as in CM1; only the last has an
! extra v face, as in WRF.
module wrf_coupling
  use, intrinsic :: iso_fortran_env, only: real32
  use ampt, only: ampt_field, ampt_perturber, ampt_step
  use case_files, only: air_names, i0, i1, j0, j1, layers, ny, nz, soil_names
  implicit none
  private

  public :: perturb, last_i, last_j

contains

  integer function last_i(n)
    integer, intent(in) :: n

    last_i = i1 + merge(1, 0, air_names(n)(1:1) == "u")
  end function last_i

  integer function last_j(n)
    integer, intent(in) :: n

    last_j = j1 + merge(1, 0, air_names(n)(1:1) == "v" .and. j1 == ny)
  end function last_j

  ! A dummy argument may have `target` even where the host's array does not.
  subroutine perturb(pert, seconds, air, soil, surface)
    type(ampt_perturber), intent(in) :: pert
    integer, intent(in) :: seconds
    real(real32), intent(inout), target :: air(i0 - 2:i1 + 2, nz + 1, j0 - 2:j1 + 2, 10)
    real(real32), intent(inout), target :: soil(i0:i1, layers, j0:j1, 4)
    real(real32), intent(in), target :: surface(:, :, :)
    type(ampt_field) :: fields(10)
    character :: stagger
    integer :: n

    do n = 1, size(air_names)
      stagger = merge("x", merge("y", " ", last_j(n) > j1), last_i(n) > i1)
      fields(n) = ampt_field(air_names(n), air(i0:last_i(n), :nz, j0:last_j(n), n), "xzy", stagger)
    end do
    call ampt_step(pert, seconds, 500.0_real32, [fields, &
      (ampt_field(soil_names(n), soil(:, :, :, n), axes="xzy"), n=1, size(soil_names)), &
      ampt_field("LAND", surface(:, :, 1)), ampt_field("wilting_point", surface(:, :, 2)), &
      ampt_field("field_capacity", surface(:, :, 3))])
  end subroutine perturb

end module wrf_coupling

program like_wrf
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use mpi_f08, only: mpi_comm_rank, mpi_comm_world, mpi_finalize, mpi_init
  use ampt, only: ampt_finalize, ampt_grid, ampt_init, ampt_perturber
  use case_files, only: air_names, i0, i1, j0, j1, layers, load, nx, ny, nz, read_tile, &
    soil_names, steps, store
  use wrf_coupling, only: last_i, last_j, perturb
  implicit none

  real(real32), allocatable :: air(:, :, :, :), soil(:, :, :, :), surface(:, :, :)
  type(ampt_perturber) :: pert
  integer :: rank, n, step

  call mpi_init()
  call mpi_comm_rank(mpi_comm_world, rank)
  call read_tile(rank)
  allocate (air(i0 - 2:i1 + 2, nz + 1, j0 - 2:j1 + 2, 10), soil(i0:i1, layers, j0:j1, 4))
  do n = 1, size(air_names)
    air(i0:last_i(n), nz:1:-1, j0:last_j(n), n) = &
      real(swapped(load(air_names(n), last_i(n), last_j(n))), real32)
  end do
  do n = 1, size(soil_names)
    soil(:, :, :, n) = real(swapped(load(soil_names(n), i1, j1)), real32)
  end do
  surface = real(load("surface", i1, j1), real32)

  call ampt_init(pert, "INPUT_AMPT", ampt_grid(nx, ny, 7000.0_real32, 9000.0_real32, &
    real([10, 500, 2000, 5000, 9000], real32), i0, i1, j0, j1, real([1, 1, 1], real32)), &
    comm=mpi_comm_world%mpi_val, member=3, start_date="2014-02-01_00:00:00", restart=" ")
  do step = 0, steps - 1
    call perturb(pert, 500 * step, air, soil, surface)
  end do
  call ampt_finalize(pert)

  do n = 1, size(air_names)
    call store(air_names(n), swapped(real(air(i0:last_i(n), nz:1:-1, j0:last_j(n), n), real64)))
  end do
  do n = 1, size(soil_names)
    call store(soil_names(n), swapped(real(soil(:, :, :, n), real64)))
  end do
  call mpi_finalize()

contains

  function swapped(a)
    real(real64), intent(in) :: a(:, :, :)
    real(real64) :: swapped(size(a, 1), size(a, 3), size(a, 2))

    swapped = reshape(a, shape(swapped), order=[1, 3, 2])
  end function swapped

end program like_wrf
