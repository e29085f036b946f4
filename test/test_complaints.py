from lipdf_localization.complaints import kind_of


def test_lines_that_differ_in_their_numbers_are_of_one_kind():
    numbers = '3', '-0.25', '1e+30', 'nan', '-inf'
    assert len({kind_of(f'odometry jumped by {number} m') for number in numbers}) == 1


def test_words_that_hold_a_number_word_stay_apart():
    assert kind_of('no scans in frame infra') != kind_of('no scans in frame ra')
