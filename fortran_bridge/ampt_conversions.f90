! The host's numbers and text, as C takes them. Internal: hosts use the module `ampt`.
module ampt_conversions
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_null_char
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  implicit none
  private

  public :: to_double, to_doubles, to_pair, store_text

contains

  ! Anything else becomes a NaN, which ampt refuses on all ranks together.
  recursive real(c_double) function to_double(number)
    class(*), intent(in) :: number

    select type (number)
    type is (real(real64))
      to_double = number
    type is (real(real32))
      to_double = real(number, c_double)
    type is (integer(int32))
      to_double = real(number, c_double)
    type is (integer(int64))
      to_double = real(number, c_double)
    class default
      to_double = not_a_number()
    end select
  end function to_double

  function to_doubles(numbers) result(doubles)
    class(*), intent(in) :: numbers(:)
    real(c_double) :: doubles(size(numbers))

    select type (numbers)
    type is (real(real64))
      doubles = numbers
    type is (real(real32))
      doubles = real(numbers, c_double)
    type is (integer(int32))
      doubles = real(numbers, c_double)
    type is (integer(int64))
      doubles = real(numbers, c_double)
    class default
      doubles = not_a_number()
    end select
  end function to_doubles

  function to_pair(numbers) result(pair)
    class(*), intent(in) :: numbers(:)
    real(c_double) :: pair(2)

    pair = not_a_number()
    if (size(numbers) == 2) pair = to_doubles(numbers)
  end function to_pair

  ! Made from its bits, since computing one would stop a host that traps invalid operations.
  real(c_double) function not_a_number()
    integer(int64), volatile :: bits

    bits = -1
    not_a_number = transfer(bits, not_a_number)
  end function not_a_number

  ! Text that does not fit ends in '?', so that it cannot pass for something else.
  recursive subroutine store_text(text, buffer)
    character(*), intent(in) :: text
    character(kind=c_char, len=*), intent(inout) :: buffer
    integer :: length

    length = min(len_trim(text), len(buffer) - 1)
    buffer(:length) = text(:length)
    if (length < len_trim(text)) buffer(length:length) = "?"
    buffer(length + 1:length + 1) = c_null_char
  end subroutine store_text

end module ampt_conversions
