!> MPAS's soil. Its land models move it on every step, ahead of ampt, and its `landmask` is 0 on sea
!> ice.
module ampt_mpas_land
  use ampt_coupling, only: coupled_domain, coupled_soil, wp
  use ampt_mpas_arrays, only: ampt_cells, owned_as_row, owned_integers
  implicit none
  private

  public :: mpas_land

  !> A variable of this type must be a `target`.
  type :: mpas_land
    type(coupled_soil) :: soil
    logical :: has_tables = .false.
    real(wp), pointer, dimension(:, :, :), private :: &  ! (1, layer, owned cell)
      tslb => null(), smois => null(), sh2o => null()
  contains
    procedure :: start, remember, measure, hand_back
  end type mpas_land

contains

  !> The tables are by type of soil. Those of a land model that is switched off hold zeros.
  subroutine start(land, wilting_points, field_capacities)
    class(mpas_land), intent(out) :: land
    real(wp), intent(in) :: wilting_points(:), field_capacities(:)

    land%tslb => owned_as_row("tslb")
    land%smois => owned_as_row("smois")
    land%sh2o => owned_as_row("sh2o")
    land%has_tables = any(field_capacities > 0)
    call land%soil%start([ampt_cells], size(land%tslb, 2))
    land%soil%land(1, :) = owned_integers("landmask") == 1
    call land%soil%look_up_limits(reshape(owned_integers("isltyp"), [1, ampt_cells]), &
      wilting_points, field_capacities)
  end subroutine start

  subroutine remember(land, domain)
    class(mpas_land), intent(inout) :: land
    type(coupled_domain), intent(in) :: domain

    call land%soil%remember(domain, land%tslb, land%smois)
  end subroutine remember

  subroutine measure(land, domain)
    class(mpas_land), intent(inout) :: land
    type(coupled_domain), intent(in) :: domain

    call land%soil%measure(domain, land%tslb, land%smois, land_step=domain%dt)
  end subroutine measure

  subroutine hand_back(land)
    class(mpas_land), intent(inout) :: land

    call land%soil%hand_back(land%tslb, land%smois, land%sh2o)
  end subroutine hand_back

end module ampt_mpas_land
