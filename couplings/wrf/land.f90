!> What WRF's land models let ampt perturb, where they have soil, and for how long they move it.
module ampt_wrf_land
  use, intrinsic :: iso_fortran_env, only: real64
  use ampt_coupling, only: coupled_soil, fail, model_start, wp
  implicit none
  private

  public :: unknown_land_model, ruc, noah_mp, offer_fields, is_soil, set_limits, whole_steps

  ! The values of sf_surface_physics.
  integer, parameter :: unknown_land_model = -1, slab = 1, noah = 2, ruc = 3, noah_mp = 4, &
    pleim_xiu = 7
  integer, parameter :: ice = 16  ! the type of soil of sea ice and glaciers
  real(wp), parameter :: least_sea_ice = 0.02_wp  ! the lower of WRF's two thresholds

contains

  subroutine offer_fields(model, land_model, has_mosaic)
    type(model_start), intent(inout) :: model
    integer, intent(in) :: land_model
    logical, intent(in) :: has_mosaic
    character(40) :: setting

    write (setting, "(a, i0)") "With sf_surface_physics = ", land_model
    model%fields = "theta u v qv"
    if (land_model == noah .and. has_mosaic) then
      model%hint = "With sf_surface_mosaic = 1, tslb and smois are only the means of the tiles."
    else if (any(land_model == [unknown_land_model, noah, ruc, noah_mp])) then
      model%fields = model%fields // " t_so w_so"
    else if (any(land_model == [slab, pleim_xiu])) then
      model%fields = model%fields // " t_so"
      model%hint = trim(setting) // " there are no tables for the limits of the soil's water."
    else
      model%hint = trim(setting) // " no land model carries tslb and smois from step to step."
    end if
  end subroutine offer_fields

  !> Sea ice is land to WRF.
  elemental logical function is_soil(xland, isltyp, xice)
    real(wp), intent(in) :: xland
    integer, intent(in) :: isltyp
    real(wp), intent(in), optional :: xice

    is_soil = xland < 1.5_wp .and. isltyp /= ice
    if (present(xice)) is_soil = is_soil .and. xice < least_sea_ice
  end function is_soil

  !> Each land model fills only its own tables.
  subroutine set_limits(soil, isltyp, wilting_points, field_capacities)
    type(coupled_soil), intent(inout) :: soil
    integer, intent(in) :: isltyp(:, :)
    real(wp), intent(in) :: wilting_points(:), field_capacities(:)

    if (.not. any(field_capacities > 0)) call fail("the land model has not filled the soil " // &
      "tables that ampt_wrf_step got, so 'w_so' has no limits. For RUC or Noah-MP, pass their " // &
      "tables and land_model, as ampt's page on WRF shows. Otherwise remove 'w_so' and " // &
      "initial_soil from the settings.")
    call soil%look_up_limits(isltyp, wilting_points, field_capacities)
  end subroutine set_limits

  !> WRF rounds the land model's step to its own, of which it takes at least one.
  pure real(real64) function whole_steps(land_step, dt)
    real(wp), intent(in) :: land_step
    real(real64), intent(in) :: dt

    whole_steps = max(1, nint(land_step / dt)) * dt
  end function whole_steps

end module ampt_wrf_land
