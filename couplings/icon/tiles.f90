!> The soil of TERRA, which has several tiles in a cell. ampt perturbs their mean, and each tile
!> gets that increment.
module ampt_icon_tiles
  use ampt_coupling, only: coupled_domain, coupled_soil, wp
  use ampt_icon_mesh, only: icon_mesh
  use ampt_icon_variables, only: icon_variable, icon_block
  implicit none
  private

  public :: tiled_soil, icon_land, tile_names, tile_names_written

  !> A tile's number follows each name. The first `tile_names_written` are changed.
  character(*), parameter :: tile_names(*) = [character(11) :: &
    "t_so_t_", "w_so_t_", "t_s_t_", "w_so_ice_t_", "frac_t_"]
  integer, parameter :: tile_names_written = 3
  integer, parameter :: t_so = 1, w_so = 2, t_surface = 3, ice = 4, share = 5

  ! Volume fractions by TERRA's type of soil. Ice and rock, the first two, hold no water.
  real(wp), parameter :: wilting_points(*) = &
    [0.0_wp, 0.0_wp, 0.042_wp, 0.100_wp, 0.110_wp, 0.185_wp, 0.257_wp, 0.265_wp]
  real(wp), parameter :: field_capacities(*) = &
    [0.0_wp, 0.0_wp, 0.196_wp, 0.260_wp, 0.340_wp, 0.370_wp, 0.463_wp, 0.763_wp]

  !> ICON's variables of the land. The tiles include those of the snow.
  type :: icon_land
    type(icon_variable), allocatable :: tiles(:, :)  ! (one of tile_names, tile)
    type(icon_variable) :: fr_land
  end type icon_land

  !> A variable of this type must be a `target`.
  type :: tiled_soil
    type(coupled_soil) :: mean
    logical :: is_sampled = .false.
    real(wp), allocatable, private :: thickness(:)
    real(wp), allocatable, dimension(:, :, :), private :: t, w  ! the means when last sampled
  contains
    procedure :: start, sample, measure, hand_back
  end type tiled_soil

contains

  !> Without `soil_type`, the water has no room.
  subroutine start(soil, mesh, thickness, soil_type)
    class(tiled_soil), intent(out) :: soil
    type(icon_mesh), intent(in) :: mesh
    real(wp), intent(in) :: thickness(:)
    integer, intent(in), optional :: soil_type(:, :)

    soil%thickness = thickness
    call soil%mean%start(shape(mesh%owned), size(thickness))
    allocate (soil%t, soil%w, source=soil%mean%t)
    if (.not. present(soil_type)) return
    call soil%mean%look_up_limits(soil_type, wilting_points, field_capacities)
  end subroutine start

  !> ComIn shows only the time level that TERRA writes. So the soil before a step is that which was
  !> sampled at the end of the last. Ahead of a run's first step, both levels are alike.
  subroutine sample(soil, mesh, land)
    class(tiled_soil), intent(inout) :: soil
    type(icon_mesh), intent(in) :: mesh
    type(icon_land), intent(in) :: land
    integer :: n

    !$omp parallel do
    do n = 1, size(mesh%blocks)
      call average_tiles(soil, land, mesh%blocks(n))
    end do
    soil%is_sampled = .true.
  end subroutine sample

  !> After TERRA, which moves the soil on every step.
  subroutine measure(soil, domain, mesh, land)
    class(tiled_soil), intent(inout) :: soil
    type(coupled_domain), intent(in) :: domain
    type(icon_mesh), intent(in) :: mesh
    type(icon_land), intent(in) :: land

    call soil%mean%remember(domain, soil%t, soil%w)
    call soil%sample(mesh, land)
    call soil%mean%measure(domain, soil%t, soil%w, land_step=domain%dt)
  end subroutine measure

  !> Once ampt has been applied to the block. Threads may call it at once.
  recursive subroutine hand_back(soil, land, cells)
    class(tiled_soil), intent(inout) :: soil
    type(icon_land), intent(in) :: land
    type(icon_block), intent(in) :: cells
    logical, allocatable :: is_present(:)
    integer :: tile

    if (.not. (soil%mean%warms .or. soil%mean%wets)) return
    do tile = 1, size(land%tiles, 2)
      is_present = weight(land, tile, cells) > 0
      if (.not. any(is_present)) cycle
      if (soil%mean%warms) call warm(soil, land%tiles(:, tile), is_present, cells)
      if (soil%mean%wets) call wet(soil, land%tiles(:, tile), is_present, cells)
    end do
    call average_tiles(soil, land, cells)
  end subroutine hand_back

  !> TERRA keeps the top layer's temperature twice more: as t_so's first level, and as t_s.
  recursive subroutine warm(soil, tile, is_present, cells)
    type(tiled_soil), intent(in) :: soil
    type(icon_variable), intent(in) :: tile(:)
    logical, intent(in) :: is_present(:)
    type(icon_block), intent(in) :: cells
    real(wp) :: change(size(is_present))
    integer :: k

    associate (i => cells%first, j => cells%last, b => cells%number)
      do k = 1, size(soil%thickness)
        change = merge(soil%mean%t(i:j, k, b) - soil%t(i:j, k, b), 0.0_wp, is_present)
        call tile(t_so)%add(change, i, k + 1, b)
        if (k > 1) cycle
        call tile(t_so)%add(change, i, 1, b)
        call tile(t_surface)%add(change, i, b, 1)
      end do
    end associate
  end subroutine warm

  !> ampt's limits hold for the mean, so each tile keeps them again. One with ice is left alone.
  recursive subroutine wet(soil, tile, is_present, cells)
    type(tiled_soil), intent(in) :: soil
    type(icon_variable), intent(in) :: tile(:)
    logical, intent(in) :: is_present(:)
    type(icon_block), intent(in) :: cells
    real(wp), allocatable, dimension(:, :) :: water, frozen
    real(wp), dimension(size(is_present)) :: spare, room, change
    integer :: k

    allocate (water, source=tile(w_so)%on(cells))
    allocate (frozen, source=tile(ice)%on(cells))
    associate (i => cells%first, j => cells%last, b => cells%number)
      do k = 1, size(soil%thickness)
        spare = water(:, k) - soil%thickness(k) * soil%mean%wilting_point(i:j, b)
        room = soil%thickness(k) * soil%mean%field_capacity(i:j, b) - water(:, k)
        change = soil%mean%w(i:j, k, b) - soil%w(i:j, k, b)
        change = max(-max(spare, 0.0_wp), min(change, max(room, 0.0_wp)))
        ! The tile of a glacier has no water.
        where (.not. is_present .or. frozen(:, k) > 0 .or. water(:, k) <= 0) change = 0
        call tile(w_so)%add(change, i, k, b)
      end do
    end associate
  end subroutine wet

  recursive subroutine average_tiles(soil, land, cells)
    type(tiled_soil), intent(inout) :: soil
    type(icon_land), intent(in) :: land
    type(icon_block), intent(in) :: cells
    real(wp), dimension(cells%last - cells%first + 1) :: total, own
    real(wp), allocatable :: t(:, :), w(:, :)
    integer :: tile, k

    associate (i => cells%first, j => cells%last, b => cells%number)
      total = 0
      soil%t(i:j, :, b) = 0
      soil%w(i:j, :, b) = 0
      do tile = 1, size(land%tiles, 2)
        own = weight(land, tile, cells)
        if (.not. any(own > 0)) cycle
        total = total + own
        t = land%tiles(t_so, tile)%on(cells)
        w = land%tiles(w_so, tile)%on(cells)
        do k = 1, size(soil%thickness)
          where (own > 0)
            soil%t(i:j, k, b) = soil%t(i:j, k, b) + own * t(:, k + 1)
            soil%w(i:j, k, b) = soil%w(i:j, k, b) + own * w(:, k)
          end where
        end do
      end do
      soil%mean%land(i:j, b) = total > 0
      where (total <= 0) total = 1
      do k = 1, size(soil%thickness)
        soil%t(i:j, k, b) = soil%t(i:j, k, b) / total
        soil%w(i:j, k, b) = soil%w(i:j, k, b) / total
      end do
    end associate
  end subroutine average_tiles

  !> A tile's share of each cell. Where there is only one, it stands for sea, ice and lakes too.
  pure function weight(land, tile, cells)
    type(icon_land), intent(in) :: land
    integer, intent(in) :: tile
    type(icon_block), intent(in) :: cells
    real(wp) :: weight(cells%last - cells%first + 1)

    weight = land%tiles(share, tile)%flat_on(cells)
    if (size(land%tiles, 2) > 1) return
    where (land%fr_land%flat_on(cells) <= 0.5_wp) weight = 0
  end function weight

end module ampt_icon_tiles
