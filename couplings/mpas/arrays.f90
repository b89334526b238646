!> The arrays that MPAS hands over at its start, by their names in its pools.
!> They come whole, as MPAS allocates them: (level, cell), with the owned cells first.
module ampt_mpas_arrays
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc, c_null_ptr, c_ptr
  use ampt_coupling, only: wp
  implicit none
  private

  public :: ampt_arrays, ampt_cells
  public :: owned_levels, owned_as_row, owned_reals, owned_integers, by_level, address_of

  !> An array that never moves. `form` says which pointer the model sets. That of a scheme which is
  !> switched off stays null.
  type :: named_array
    character(16) :: name
    character(2) :: form
    real(wp), pointer :: r1(:) => null(), r2(:, :) => null()
    integer, pointer :: i1(:) => null()
  end type named_array

  type(named_array) :: ampt_arrays(28) = [ &
    named_array("lonCell", "r1"), named_array("latCell", "r1"), named_array("areaCell", "r1"), &
    named_array("xCell", "r1"), named_array("yCell", "r1"), &
    named_array("east", "r2"), named_array("north", "r2"), &
    named_array("rdzw", "r1"), named_array("zgrid", "r2"), &
    named_array("landmask", "i1"), named_array("isltyp", "i1"), &
    named_array("rthblten", "r2"), named_array("rthcuten", "r2"), &
    named_array("rthratenlw", "r2"), named_array("rthratensw", "r2"), &
    named_array("rublten", "r2"), named_array("rucuten", "r2"), &
    named_array("rvblten", "r2"), named_array("rvcuten", "r2"), &
    named_array("rqvblten", "r2"), named_array("rqvcuten", "r2"), &
    named_array("rt_diabatic_tend", "r2"), named_array("exner", "r2"), &
    named_array("theta_m", "r2"), named_array("rho_zz", "r2"), &
    named_array("tslb", "r2"), named_array("smois", "r2"), named_array("sh2o", "r2")]
  integer, pointer :: ampt_cells => null()  ! nCellsSolve, the number of owned cells

contains

  !> The owned cells of an array with levels, or null.
  function owned_levels(name) result(owned)
    character(*), intent(in) :: name
    real(wp), pointer :: owned(:, :)

    owned => ampt_arrays(place_of(name))%r2
    if (associated(owned)) owned => owned(:, :ampt_cells)
  end function owned_levels

  !> The same as (1, level, cell).
  function owned_as_row(name) result(row)
    character(*), intent(in) :: name
    real(wp), pointer :: row(:, :, :), whole(:, :)

    whole => ampt_arrays(place_of(name))%r2
    call c_f_pointer(address_of(name), row, [1, size(whole, 1), ampt_cells])
  end function owned_as_row

  function owned_reals(name) result(owned)
    character(*), intent(in) :: name
    real(wp), allocatable :: owned(:)

    owned = ampt_arrays(place_of(name))%r1(:ampt_cells)
  end function owned_reals

  function owned_integers(name) result(owned)
    character(*), intent(in) :: name
    integer, allocatable :: owned(:)

    owned = ampt_arrays(place_of(name))%i1(:ampt_cells)
  end function owned_integers

  function by_level(name) result(profile)
    character(*), intent(in) :: name
    real(wp), allocatable :: profile(:)

    profile = ampt_arrays(place_of(name))%r1
  end function by_level

  !> Where an array with levels begins, or null.
  type(c_ptr) function address_of(name) result(address)
    character(*), intent(in) :: name
    real(wp), pointer :: whole(:, :)

    whole => ampt_arrays(place_of(name))%r2
    address = c_null_ptr
    if (associated(whole)) address = c_loc(whole(1, 1))
  end function address_of

  !> NVHPC has no `findloc` for this.
  integer function place_of(name) result(place)
    character(*), intent(in) :: name

    place = 1
    do while (ampt_arrays(place)%name /= name)
      place = place + 1
    end do
  end function place_of

end module ampt_mpas_arrays
