!> The working precision and the physical constants, in SI units.
module demo_constants
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private
  public :: saturation_humidity

  integer, parameter, public :: wp = real64
  real(wp), parameter, public :: degree = acos(-1.0_wp)/180
  real(wp), parameter, public :: g = 9.80665_wp, r_d = 287.05_wp, r_v = 461.51_wp
  real(wp), parameter, public :: cp_d = 1005.0_wp, lh_v = 2.501e6_wp, rho_w = 1000.0_wp
  real(wp), parameter, public :: stefan_boltzmann = 5.6704e-8_wp, karman = 0.4_wp

contains

  !> Specific humidity (kg/kg) of air saturated over water at t (K) and p (Pa).
  elemental real(wp) function saturation_humidity(t, p)
    real(wp), intent(in) :: t, p
    real(wp) :: e

    e = min(p, 610.78_wp*exp(17.2693882_wp*(t - 273.16_wp)/(t - 35.86_wp)))
    saturation_humidity = (r_d/r_v)*e/(p - (1 - r_d/r_v)*e)
  end function saturation_humidity

end module demo_constants
