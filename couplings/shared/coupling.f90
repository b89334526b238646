!> What the couplings share. It is a part of each, and no interface for models: it may change.
module ampt_coupling
  use ampt_coupled_dates, only: restart_name, seconds_between
  use ampt_coupled_domain, only: coupled_domain, fail, least_of_all_ranks, model_start, warn
  use ampt_coupled_soil, only: coupled_soil, soil_field_count
  use ampt_coupling_precision, only: wp
  implicit none
  private

  public :: wp, model_start, coupled_domain, coupled_soil, soil_field_count
  public :: restart_name, seconds_between, least_of_all_ranks, fail, warn
  public :: saturation_vapour_pressure, given_or

contains

  !> Over water, in Pa, by Tetens's formula. It is at most half of `p`, so that the humidity of
  !> saturation stays finite in thin air.
  elemental real(wp) function saturation_vapour_pressure(t, p) result(vapour)
    real(wp), intent(in) :: t, p  ! K, Pa

    vapour = min(610.78_wp * exp(17.2693882_wp * (t - 273.16_wp) / (t - 35.86_wp)), p / 2)
  end function saturation_vapour_pressure

  !> For the optional arguments that the lines of an earlier release lack.
  pure logical function given_or(switch, otherwise)
    logical, intent(in), optional :: switch
    logical, intent(in) :: otherwise

    given_or = otherwise
    if (present(switch)) given_or = switch
  end function given_or

end module ampt_coupling
