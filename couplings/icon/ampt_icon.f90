!> ampt in ICON's NWP physics, on plain arrays, for a binding of one's own. These calls serve the
!> air of the outermost domain. Nests, the soil and IAU need the plugin, which is in ampt_comin.f90.
!>
!> Arrays are (nproma, level, block), downward. Dates are ICON's: 2014-09-10T12:00:00.000.
!> An error ends the job.
module ampt_icon
  use ampt_coupling, only: seconds_between, wp
  use ampt_icon_domain, only: icon_domain
  use ampt_icon_mesh, only: mesh_of
  use ampt_icon_plugin_options, only: plugin_options, read_options
  use ampt_icon_tiles, only: icon_land
  use ampt_icon_variables, only: icon_variable, names, required, written
  implicit none
  private

  public :: icon_array, names, ampt_icon_options, ampt_icon_start, ampt_icon_before_physics
  public :: ampt_icon_before_microphysics, ampt_icon_after_microphysics
  public :: ampt_icon_save, ampt_icon_finish, written, required

  !> One of ICON's variables. A step takes one for each of `names`, in that order.
  type :: icon_array
    real(wp), pointer :: at(:, :, :) => null()
  end type icon_array

  type(plugin_options) :: options
  type(icon_domain), target :: domain
  character(:), allocatable :: start_date

contains

  !> Reads options such as "member=3, settings='INPUT_AMPT'". `fault` is empty if they are right.
  subroutine ampt_icon_options(text, fault)
    character(*), intent(in) :: text
    character(:), allocatable, intent(out) :: fault

    call read_options(text, options, fault)
  end subroutine ampt_icon_options

  !> Starts at the date `now`. Coordinates are in radians. `vct_a` has the half levels' heights over
  !> the sea, and `hhl` those in each cell. A block without work has `last_cell` < `first_cell`.
  subroutine ampt_icon_start(comm, forecast_start, now, time_step, first_cell, last_cell, &
      clon, clat, area, vct_a, hhl)
    integer, intent(in) :: comm, first_cell(:), last_cell(:)
    character(*), intent(in) :: forecast_start, now
    real(wp), intent(in) :: time_step, clon(:, :), clat(:, :), area(:, :), vct_a(:), hhl(:, :, :)

    start_date = forecast_start
    domain%dt = time_step
    domain%mesh = mesh_of(comm, first_cell, last_cell, clon, clat, area, vct_a, hhl)
    call domain%start(options, forecast_start, now)
  end subroutine ampt_icon_start

  !> ICON's clock already shows the step's end, `now`. Steps before the start date are left alone.
  subroutine ampt_icon_before_physics(now, icon)
    character(*), intent(in) :: now
    type(icon_array), intent(in) :: icon(:)

    call domain%before_physics(seconds_between(start_date, now) - domain%dt, variable(icon))
  end subroutine ampt_icon_before_physics

  subroutine ampt_icon_before_microphysics(icon)
    type(icon_array), intent(in) :: icon(:)

    call domain%before_microphysics(variable(icon))
  end subroutine ampt_icon_before_microphysics

  subroutine ampt_icon_after_microphysics(icon)
    type(icon_array), intent(in) :: icon(:)
    type(icon_land) :: no_land

    call domain%after_microphysics(variable(icon), no_land)
  end subroutine ampt_icon_after_microphysics

  !> Writes ampt's restart file for the date `now`.
  subroutine ampt_icon_save(now)
    character(*), intent(in) :: now

    call domain%save(now)
  end subroutine ampt_icon_save

  subroutine ampt_icon_finish()
    call domain%ampt%finish()
  end subroutine ampt_icon_finish

  impure elemental type(icon_variable) function variable(array)
    type(icon_array), intent(in) :: array

    variable = icon_variable(array%at, null())
  end function variable

end module ampt_icon
