!> The CCPP scheme that keeps the state ahead of the microphysics, so that SPPT can leave out
!> latent heating. It changes nothing, and does nothing where SPPT does not need it.
module ampt_ccpp_before_microphysics
  use ampt_ccpp_step, only: require_chunk, step
  use machine, only: kind_phys
  implicit none
  private

  public :: ampt_ccpp_before_microphysics_run

contains

  !> On one chunk. Threads may call it at once.
  !> \section arg_table_ampt_ccpp_before_microphysics_run Argument Table
  !! \htmlinclude ampt_ccpp_before_microphysics_run.html
  !!
  subroutine ampt_ccpp_before_microphysics_run(first, t, qv, errmsg, errflg)
    integer, intent(in) :: first
    real(kind_phys), intent(in) :: t(:, :), qv(:, :)
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    integer :: last

    call require_chunk(first, size(t, 1), errmsg, errflg)
    if (errflg /= 0 .or. .not. step%spares_latent_heat) return
    last = first + size(t, 1) - 1
    if (any(step%is_kept(first:last))) return  ! in a subcycle, the first pass counts
    step%t_kept(first:last, :) = t
    step%qv_kept(first:last, :) = qv
    step%is_kept(first:last) = .true.
  end subroutine ampt_ccpp_before_microphysics_run

end module ampt_ccpp_before_microphysics
