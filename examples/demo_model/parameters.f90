!> The factors on the uncertain parameters of the physics. They are 1 unless SPP perturbs them.
module demo_parameters
  use demo_config, only: nz
  use demo_constants, only: wp
  use demo_parallel, only: ie, is, je, js
  implicit none (type, external)
  private
  public :: initialize_parameters

  integer, parameter, public :: mixing_length = 1, surface_exchange = 2, rain_formation = 3
  character(len=*), parameter, public :: factor_name(3) = &
    [character(len=23) :: "mixing_length_factor", "surface_exchange_factor", &
     "rain_formation_factor"]
  real(wp), allocatable, target, public :: factors(:, :, :, :)  !< (i, j, k, parameter)

contains

  subroutine initialize_parameters()
    allocate (factors(is:ie, js:je, nz, size(factor_name)), source=1.0_wp)
  end subroutine initialize_parameters

end module demo_parameters
