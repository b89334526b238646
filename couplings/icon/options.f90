!> The plugin's options, from `plugin_list(1)%options` of ICON's namelist.
module ampt_icon_plugin_options
  use ampt_coupling, only: wp
  implicit none
  private

  public :: plugin_options, read_options

  integer, parameter :: most_domains = 10, most_layers = 50

  type :: plugin_options
    integer :: member = -1
    character(256) :: settings = "INPUT_AMPT"
    logical :: sppt_latent_heat = .false.
    real(wp) :: period(2) = 0                    ! m; of a torus
    character(256) :: extpar(most_domains) = ""  ! each domain's file of external parameters
    real(wp) :: zml_soil(most_layers) = 0        ! m; the depths of the layers' middles, if given
  contains
    procedure :: is_torus, extpar_of, soil_thickness
  end type plugin_options

contains

  !> Reads text such as "member=3, settings='INPUT_AMPT'". `fault` is empty if it is right.
  subroutine read_options(text, given, fault)
    character(*), intent(in) :: text
    type(plugin_options), intent(out) :: given
    character(:), allocatable, intent(out) :: fault
    integer :: member, status
    character(256) :: settings, extpar(most_domains), message
    logical :: sppt_latent_heat
    real(wp) :: period(2), zml_soil(most_layers)
    character(len(text) + 11) :: group
    namelist /options/ member, settings, sppt_latent_heat, period, extpar, zml_soil

    member = given%member
    settings = given%settings
    sppt_latent_heat = given%sppt_latent_heat
    period = given%period
    extpar = given%extpar
    zml_soil = given%zml_soil
    group = "&options " // text // " /"
    read (group, nml=options, iostat=status, iomsg=message)
    given = plugin_options(member, settings, sppt_latent_heat, period, extpar, zml_soil)

    fault = ""
    if (status /= 0) then
      fault = 'the options "' // text // '" cannot be read: ' // trim(message)
    else if (member < 0) then
      fault = 'the options must name the member, as in options = "member=1"'
    else if (any(abs(period) > 0) .and. .not. all(period > 0)) then
      fault = "the option period needs two lengths in metres: the grid file's domain_length " // &
        "and domain_height"
    else if (any(given%soil_thickness() <= 0)) then
      fault = "the option zml_soil must have the depths of the middles of the soil's layers " // &
        "in metres, as in lnd_nml"
    end if
  end subroutine read_options

  pure logical function is_torus(options)
    class(plugin_options), intent(in) :: options

    is_torus = all(options%period > 0)
  end function is_torus

  pure function extpar_of(options, id) result(path)
    class(plugin_options), intent(in) :: options
    integer, intent(in) :: id
    character(:), allocatable :: path

    path = ""
    if (id <= most_domains) path = trim(options%extpar(id))
  end function extpar_of

  !> In metres. ComIn does not tell them, so ICON's default stands in for the option.
  pure function soil_thickness(options) result(thickness)
    class(plugin_options), intent(in) :: options
    real(wp), allocatable :: thickness(:)
    integer :: k

    thickness = [0.01_wp, 0.02_wp, 0.06_wp, 0.18_wp, 0.54_wp, 1.62_wp, 4.86_wp, 14.58_wp]
    if (.not. any(abs(options%zml_soil) > 0)) return
    thickness = pack(options%zml_soil, abs(options%zml_soil) > 0)
    do k = 1, size(thickness)
      thickness(k) = 2 * (thickness(k) - sum(thickness(:k - 1)))
    end do
  end function soil_thickness

end module ampt_icon_plugin_options
