!> ICON's variables, in either precision, and the blocks of cells that its physics computes.
!> Arrays are (nproma, level, block), downward.
module ampt_icon_variables
  use, intrinsic :: iso_fortran_env, only: real32
  use ampt, only: ampt_field
  use ampt_coupling, only: wp
  implicit none
  private

  public :: icon_variable, icon_block, working_blocks, sum_on, names, all_names, written, required

  !> At most one of the two is associated.
  type :: icon_variable
    real(wp), pointer :: at(:, :, :) => null()
    real(real32), pointer :: single(:, :, :) => null()
  contains
    procedure :: levels, on, flat_on, add, field
  end type icon_variable

  type :: icon_block
    integer :: number, first, last
  end type icon_block

  !> A step takes an array for each of these, in this order.
  character(*), parameter :: names(*) = [character(14) :: &
    "temp", "qv", "ddt_u_turb", "ddt_v_turb", "rho", "pres", "ddt_qv_turb", "ddt_qv_conv", &
    "ddt_temp_turb", "ddt_temp_radsw", "ddt_temp_radlw", "ddt_u_pconv", "ddt_v_pconv", &
    "ddt_temp_pconv", "ddt_temp_clcov", "ddt_u_sso", "ddt_u_gwd", "ddt_v_sso", "ddt_v_gwd"]
  !> The first `written` are changed. Those after the first `required` may be absent.
  integer, parameter :: written = 4, required = 13
  !> The rest tell condensation from the increments of an analysis.
  character(*), parameter :: all_names(*) = [character(14) :: names, &
    "theta_v", "exner", "qc", "qi", "qr", "qs", "qg", "qh", "qgl", "qhl"]

  integer, parameter, public :: temp = 1, qv = 2, u_turb = 3, v_turb = 4, rho = 5, pres = 6
  integer, parameter, public :: qv_turb = 7, qv_conv = 8, t_turb = 9, theta_v = 20, exner = 21
  integer, parameter, public :: t_parts(*) = [10, 11, 14, 15]
  integer, parameter, public :: u_parts(*) = [u_turb, 12, 16, 17]
  integer, parameter, public :: v_parts(*) = [v_turb, 13, 18, 19]
  integer, parameter, public :: condensates(*) = [22, 23, 24, 25, 26, 27, 28, 29]

contains

  !> A block without work has `last` < `first`.
  pure function working_blocks(first, last) result(blocks)
    integer, intent(in) :: first(:), last(:)
    type(icon_block), allocatable :: blocks(:)
    integer :: b

    blocks = pack([(icon_block(b, first(b), last(b)), b=1, size(first))], last >= first)
  end function working_blocks

  pure integer function levels(array)
    class(icon_variable), intent(in) :: array

    levels = 0
    if (associated(array%at)) levels = size(array%at, 2)
    if (associated(array%single)) levels = size(array%single, 2)
  end function levels

  !> The values in a block, as (cell, level).
  pure function on(array, cells) result(values)
    class(icon_variable), intent(in) :: array
    type(icon_block), intent(in) :: cells
    real(wp), allocatable :: values(:, :)

    if (associated(array%at)) then
      values = array%at(cells%first:cells%last, :, cells%number)
    else
      values = real(array%single(cells%first:cells%last, :, cells%number), wp)
    end if
  end function on

  !> The same for a variable without levels, which ComIn gives as (nproma, block, 1).
  pure function flat_on(array, cells) result(values)
    class(icon_variable), intent(in) :: array
    type(icon_block), intent(in) :: cells
    real(wp) :: values(cells%last - cells%first + 1)

    if (associated(array%at)) then
      values = array%at(cells%first:cells%last, cells%number, 1)
    else
      values = real(array%single(cells%first:cells%last, cells%number, 1), wp)
    end if
  end function flat_on

  !> Of those `parts` that exist.
  pure subroutine sum_on(total, icon, parts, cells)
    real(wp), intent(out) :: total(:, :)
    type(icon_variable), intent(in) :: icon(:)
    integer, intent(in) :: parts(:)
    type(icon_block), intent(in) :: cells
    integer :: p

    total = 0
    do p = 1, size(parts)
      associate (part => icon(parts(p)), i => cells%first, j => cells%last, b => cells%number)
        if (associated(part%at)) total = total + part%at(i:j, :, b)
        if (associated(part%single)) total = total + real(part%single(i:j, :, b), wp)
      end associate
    end do
  end subroutine sum_on

  !> Adds `change` to the cells from `first` on, at these second and third indices.
  subroutine add(array, change, first, second, third)
    class(icon_variable), intent(in) :: array
    real(wp), intent(in) :: change(:)
    integer, intent(in) :: first, second, third
    integer :: last

    last = first + size(change) - 1
    if (associated(array%at)) then
      array%at(first:last, second, third) = array%at(first:last, second, third) + change
    else
      array%single(first:last, second, third) = &
        real(real(array%single(first:last, second, third), wp) + change, real32)
    end if
  end subroutine add

  !> For ampt: the rectangle from `first` to `last`, which are (cell, block).
  recursive type(ampt_field) function field(array, name, first, last)
    class(icon_variable), intent(in) :: array
    character(*), intent(in) :: name
    integer, intent(in) :: first(2), last(2)

    if (associated(array%at)) then
      field = ampt_field(name, array%at(first(1):last(1), :, first(2):last(2)), "xzy")
    else
      field = ampt_field(name, array%single(first(1):last(1), :, first(2):last(2)), "xzy")
    end if
  end function field

end module ampt_icon_variables
