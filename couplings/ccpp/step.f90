!> What the schemes of one step tell each other. Threads write only to their own columns.
module ampt_ccpp_step
  use ampt_ccpp_domains, only: refuse, spp_names
  use machine, only: kind_phys
  implicit none
  private

  public :: step, step_plan, require_chunk

  type :: step_plan
    ! For the whole forecast:
    logical :: has_sppt = .false.
    logical :: has_pattern(size(spp_names)) = .false.
    logical :: has_spp_scheme = .false.
    ! For this step:
    logical :: is_open = .false.  ! from timestep_init to timestep_finalize
    integer :: date(8) = 0
    real(kind_phys) :: dt = 0
    logical :: renewed = .false., perturbs = .false., collects = .false.
    logical :: multiplies(4) = .false.  ! whether SPPT reads the tendency of t, u, v and qv
    logical :: spares_latent_heat = .false.
    integer, allocatable :: runs(:)  ! how often ampt_ccpp has run on each column
    ! The state ahead of the microphysics, and the columns where it is this step's:
    real(kind_phys), allocatable :: t_kept(:, :), qv_kept(:, :)
    logical, allocatable :: is_kept(:)
  end type step_plan

  type(step_plan) :: step

contains

  !> For the `count` columns from `first` on.
  recursive subroutine require_chunk(first, count, errmsg, errflg)
    integer, intent(in) :: first, count
    character(*), intent(out) :: errmsg
    integer, intent(out) :: errflg

    errmsg = ""
    errflg = 0
    if (.not. step%is_open) then
      call refuse("the host has not called timestep_init of ampt_ccpp. List it at the end of " // &
        "the physics, and not in the group 'stochastics'.", errmsg, errflg)
    else if (first < 1 .or. first + count - 1 > size(step%runs)) then
      call refuse("this chunk lies outside the rank's columns. horizontal_loop_begin must " // &
        "count through horizontal_dimension, from 1.", errmsg, errflg)
    end if
  end subroutine require_chunk

end module ampt_ccpp_step
