!> What the plugin asks of ComIn for one domain. On a GPU, ComIn copies each variable at each entry
!> point for which it was asked, and back if it may be written. So none is asked for without need.
module ampt_comin_requests
  use ampt_comin_variables, only: comin_variable, is_offered
  use ampt_coupling, only: fail, warn
  use ampt_icon_domain, only: icon_domain
  use ampt_icon_tiles, only: icon_land, tile_names, tile_names_written
  use ampt_icon_variables, only: all_names, condensates, exner, icon_variable, names, qv, qv_conv, &
    qv_turb, required, rho, temp, theta_v, written
  use comin_plugin_interface, only: comin_flag_read, comin_flag_write, ep_atm_microphysics_after, &
    ep_atm_microphysics_before, ep_atm_physics_before, ep_atm_surface_before
  implicit none
  private

  public :: domain_variables, count_tiles, may_have_increments

  type :: domain_variables
    type(comin_variable), private :: of_air(size(all_names)), fr_land
    type(comin_variable), allocatable, private :: tiles(:, :)
  contains
    procedure :: ask_for_air, ask_for_land, air, land
  end type domain_variables

contains

  !> Those of the land, with the snow's. There are none without TERRA.
  integer function count_tiles(id) result(tiles)
    integer, intent(in) :: id

    tiles = 0
    do while (is_offered(of_tile(tile_names(1), tiles + 1), id))
      tiles = tiles + 1
    end do
  end function count_tiles

  !> ICON has the array of humidity's increments only with IAU. With mixed precision ComIn 0.2 hides
  !> it, as it does convection's heating.
  logical function may_have_increments(id)
    integer, intent(in) :: id

    may_have_increments = any([is_offered("rhov_incr", id), .not. is_offered("ddt_temp_pconv", id)])
  end function may_have_increments

  subroutine ask_for_air(own, domain)
    class(domain_variables), intent(inout) :: own
    type(icon_domain), intent(in) :: domain
    character(:), allocatable :: absent
    integer :: i

    absent = ""
    do i = 1, size(names)
      if (is_offered(trim(names(i)), domain%id)) then
        call ask([i], ep_atm_microphysics_after, flags_for(writes=i <= written))
      else if (i <= required) then
        call fail("ICON has no " // trim(names(i)) // ". The plugin needs the NWP physics: " // &
          "iforcing = 3.")
      else
        absent = absent // " " // trim(names(i))
      end if
    end do
    if (absent /= "" .and. domain%id == 1) then
      call warn(domain%mesh%comm, "with mixed precision, this ComIn does not offer" // absent // &
        ". The tendencies lack them, so above 7 km the winds may get only 0.01 to 0.5 of " // &
        "their amplitude. ComIn 0.3 offers them.")
    end if

    call ask([temp, qv, qv_turb, qv_conv, rho], ep_atm_microphysics_before, comin_flag_read)
    if (domain%has_increments) then
      call ask([theta_v, exner], ep_atm_physics_before, comin_flag_read)
      call ask([temp, qv, qv_conv, rho], ep_atm_surface_before, comin_flag_read)
      do i = 1, size(condensates)
        if (.not. is_offered(trim(all_names(condensates(i))), domain%id)) cycle
        call ask(condensates(i:i), ep_atm_surface_before, comin_flag_read)
      end do
    else
      call ask([qv], ep_atm_physics_before, comin_flag_read)
    end if

  contains

    subroutine ask(which, entry_point, flags)
      integer, intent(in) :: which(:), entry_point, flags
      integer :: n

      do n = 1, size(which)
        call own%of_air(which(n))%ask_for(trim(all_names(which(n))), domain%id, entry_point, flags)
      end do
    end subroutine ask

  end subroutine ask_for_air

  !> `layers` is the number that the plugin's options give the soil.
  subroutine ask_for_land(own, id, layers)
    class(domain_variables), intent(inout) :: own
    integer, intent(in) :: id, layers
    type(icon_variable) :: t_so
    integer :: i, tile

    allocate (own%tiles(size(tile_names), count_tiles(id)))
    do tile = 1, size(own%tiles, 2)
      do i = 1, size(tile_names)
        call ask(own%tiles(i, tile), of_tile(tile_names(i), tile), writes=i <= tile_names_written)
      end do
    end do
    call ask(own%fr_land, "fr_land", writes=.false.)

    t_so = own%tiles(1, 1)%array()
    if (t_so%levels() == layers + 1) return
    call fail("ICON's soil has other layers than the plugin takes it to have. Repeat zml_soil " // &
      "of lnd_nml in the plugin's options.")

  contains

    subroutine ask(variable, name, writes)
      type(comin_variable), intent(inout) :: variable
      character(*), intent(in) :: name
      logical, intent(in) :: writes

      call variable%ask_for(name, id, ep_atm_surface_before, comin_flag_read)
      call variable%ask_for(name, id, ep_atm_microphysics_after, flags_for(writes))
    end subroutine ask

  end subroutine ask_for_land

  function air(own)
    class(domain_variables), intent(in) :: own
    type(icon_variable) :: air(size(all_names))

    air = own%of_air%array()
  end function air

  type(icon_land) function land(own)
    class(domain_variables), intent(in) :: own

    if (.not. allocated(own%tiles)) return
    allocate (land%tiles(size(own%tiles, 1), size(own%tiles, 2)))
    land%tiles(:, :) = own%tiles%array()
    land%fr_land = own%fr_land%array()
  end function land

  pure integer function flags_for(writes)
    logical, intent(in) :: writes

    flags_for = merge(ior(comin_flag_read, comin_flag_write), comin_flag_read, writes)
  end function flags_for

  pure function of_tile(prefix, tile) result(name)
    character(*), intent(in) :: prefix
    integer, intent(in) :: tile
    character(:), allocatable :: name
    character(8) :: number

    write (number, "(i0)") tile
    name = trim(prefix) // trim(number)
  end function of_tile

end module ampt_comin_requests
