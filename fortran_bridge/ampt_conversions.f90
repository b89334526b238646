! The host's numbers and text, as C takes them. Internal: hosts use the module `ampt`.
module ampt_conversions
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_new_line, c_null_char
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  implicit none
  private

  public :: to_double, to_doubles, to_pair, store_text, text_or_blank, joined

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

  ! A null character within the text would hide the rest from C. It is dropped, as from a file.
  function text_or_blank(text) result(c_text)
    character(*), intent(in), optional :: text
    character(kind=c_char, len=:), allocatable :: c_text
    integer :: i, length

    c_text = c_null_char
    if (.not. present(text)) return
    c_text = trim(text) // c_null_char
    length = 0
    do i = 1, len(c_text) - 1
      if (c_text(i:i) == c_null_char) cycle
      length = length + 1
      c_text(length:length) = c_text(i:i)
    end do
    c_text(length + 1:length + 1) = c_null_char
  end function text_or_blank

  ! The lines without their padding, as a file would hold them.
  function joined(lines) result(text)
    character(*), intent(in) :: lines(:)
    character(:), allocatable :: text
    integer :: i, first, last

    allocate (character(sum(len_trim(lines)) + size(lines)) :: text)
    last = 0
    do i = 1, size(lines)
      first = last + 1
      last = first + len_trim(lines(i))
      text(first:last) = trim(lines(i)) // c_new_line
    end do
  end function joined

end module ampt_conversions
